using System.Diagnostics;
using System.Reflection;
using ArchUnitNET.Domain;
using ArchUnitNET.Domain.Dependencies;
using ArchUnitNET.Loader;
using LimeFs.Core.Disk;
using LimeFs.Core.Operations;
using LimeFs.Core.Relocation;
using LimeFs.Core.Threading;
using LimeFs.Fuse.Mounts;
using LimeFs.Testing.Processes;
using Type = System.Type;

namespace LimeFs.Core.Tests;

/// <summary>Holds the layers by what the compiled types use, however the source spells it.</summary>
public sealed class LayerTests
{
    private const string Core = "LimeFs.Core";

    /// <summary>Lowest first. The public face, in the project's own folder, stands on all of them.</summary>
    private static readonly string[] Layers =
    [
        "Threading", "Resources", "Disk", "Trees", "Metadata", "Buffers", "WriteBack", "Operations", "Relocation",
        "Queries", "Health", "Scrub", "Replacement", "Spooling", "Retention",
    ];

    private static readonly Architecture Loaded =
        new ArchLoader().LoadAssemblies(typeof(Volume).Assembly, typeof(MountDaemon).Assembly).Build();

    [Fact]
    public void Every_folder_is_a_layer()
    {
        var folders = Directory.GetDirectories(Repository.PathOf("src/LimeFs.Core")).Select(Path.GetFileName);
        Assert.Equal(Layers.Order(), folders.Order());
        Assert.All(Layers, layer => Assert.Contains(Uses(), use => LayerOf(use.User) == Array.IndexOf(Layers, layer)));
    }

    [Fact]
    public void No_layer_uses_a_higher_one() =>
        Assert.Empty(Uses().Where(use => LayerOf(use.User) >= 0 && LayerOf(use.Used) > LayerOf(use.User)).Select(Show));

    // The cleaner's public door has to take a volume.
    [Fact]
    public void No_layer_uses_the_public_face_or_the_wiring()
    {
        Type[] face =
        [
            typeof(Volume), typeof(Engine), typeof(Upcalls), typeof(FileOperations), typeof(NameOperations),
            typeof(InodeOperations), typeof(AttributeOperations), typeof(LayoutQueries),
        ];
        Assert.Equal(NamesOf(typeof(Relocator)), UsersOf(face, user => LayerOf(user) >= 0));
        Assert.Equal(NamesOf(typeof(Relocator), typeof(Upcalls), typeof(Volume)), UsersOf([typeof(Engine)], _ => true));
    }

    [Fact]
    public void No_class_has_a_hook_that_can_be_set()
    {
        const BindingFlags All =
            BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.DeclaredOnly;
        static bool IsCallable(Type type) => type.IsInterface || type.IsSubclassOf(typeof(Delegate));
        static bool IsHook(PropertyInfo property) => property.SetMethod is { IsPrivate: false } setter
            && setter.ReturnParameter.GetRequiredCustomModifiers().Length == 0
            && IsCallable(property.PropertyType);
        var types = typeof(Volume).Assembly.GetTypes();

        Assert.DoesNotContain(types.SelectMany(type => type.GetProperties(All)), IsHook);
        Assert.Empty(types.SelectMany(type => type.GetEvents(All)));
        Assert.DoesNotContain(
            types.Where(type => !type.Name.StartsWith('<')).SelectMany(type => type.GetFields(All)),
            field => field is { IsPrivate: false, IsInitOnly: false } && IsCallable(field.FieldType));
    }

    [Fact]
    public void Time_waiting_and_threads_come_only_from_the_platform()
    {
        Type[] ways =
        [
            typeof(Thread), typeof(Monitor), typeof(SpinWait), typeof(Stopwatch), typeof(Timer), typeof(ThreadPool),
            typeof(Task), typeof(TaskCompletionSource), typeof(ManualResetEventSlim), typeof(AutoResetEvent),
            typeof(ManualResetEvent), typeof(SemaphoreSlim), typeof(WaitHandle),
        ];
        Assert.Equal(NamesOf(typeof(SystemPlatform)), UsersOf(ways, IsOfCore));
    }

    [Fact]
    public void Only_the_platform_reads_the_system_clock()
    {
        string[] readings =
            ["TimeProvider::get_System", "::get_UtcNow", "::get_Now(", "Environment::get_TickCount"];
        bool IsReading(MethodCallDependency call) =>
            readings.Any(reading => call.TargetMember.FullName.Contains(reading, StringComparison.Ordinal));
        var readers = Loaded.Types.Where(IsOfCore)
            .Where(type => type.Dependencies.OfType<MethodCallDependency>().Any(IsReading));

        Assert.Equal(NamesOf(typeof(SystemPlatform)), readers.Select(type => type.FullName));
    }

    // The simulator cannot switch threads under one of these, so each of them calls nothing that waits.
    [Fact]
    public void Only_known_classes_have_a_plain_lock()
    {
        var known = NamesOf(
            typeof(SystemPlatform), typeof(Buffers.PagePool), typeof(DamageLedger), typeof(StallWatch),
            typeof(PlaybackCache), typeof(DiskFingerprint), typeof(RecentBlocks));
        Assert.Equal(known, UsersOf([typeof(Lock)], IsOfCore));
    }

    [Fact]
    public void The_FUSE_side_stays_out_of_the_trees()
    {
        string[] closed = [$"{Core}.Trees", $"{Core}.Metadata", $"{Core}.Buffers", $"{Core}.Operations"];
        var ofFuse = Uses()
            .Where(use => use.User.FullName.StartsWith("LimeFs.Fuse", StringComparison.Ordinal))
            .ToList();

        Assert.Contains(ofFuse, use => use.Used.FullName == typeof(Volume).FullName);
        Assert.Empty(ofFuse.Where(use => closed.Contains(use.Used.Namespace.FullName)).Select(Show));
    }

    private static IEnumerable<(IType User, IType Used)> Uses() => Loaded.Types
        .SelectMany(type => type.Dependencies.Select(use => (type, use.Target)))
        .Where(use => use.Target is { IsGenericParameter: false, Namespace: not null })
        .Distinct();

    private static bool IsOfCore(IType type) => type.FullName.StartsWith(Core, StringComparison.Ordinal);

    private static string Show((IType User, IType Used) use) => $"{use.User.FullName} -> {use.Used.FullName}";

    private static int LayerOf(IType type) =>
        Array.FindIndex(Layers, one => type.Namespace.FullName == $"{Core}.{one}");

    private static string[] NamesOf(params Type[] types) => [.. types.Select(type => type.FullName!).Order()];

    /// <summary>A nested type counts as the one around it.</summary>
    private static string[] UsersOf(Type[] types, Func<IType, bool> among)
    {
        var names = NamesOf(types);
        var users = Uses().Where(use => among(use.User) && names.Contains(use.Used.FullName));
        return [.. users.Select(use => use.User.FullName.Split('+')[0]).Except(names).Order()];
    }
}
