using System.Text;
using LimeFs.Core.Resources;
using LimeFs.Format;
using LimeFs.Format.Spools;
using LimeFs.Format.Text;
using LimeFs.Layout.Allocation;

namespace LimeFs.Fuse.Options;

/// <summary>The table of mount options: ours, and the generic ones of mount(8).</summary>
internal static class MountOptionParser
{
    private const long SmallestBufferBytes = 1 << 20;
    private const int LongestCommitSeconds = 86_400;

    private static readonly Dictionary<string, Func<MountOptions, MountOptions>> Switches = new()
    {
        ["ro"] = Set(MountFlags.ReadOnly),
        ["rw"] = Clear(MountFlags.ReadOnly),
        ["nosuid"] = Set(MountFlags.NoSuid),
        ["suid"] = Clear(MountFlags.NoSuid),
        ["nodev"] = Set(MountFlags.NoDev),
        ["dev"] = Clear(MountFlags.NoDev),
        ["noexec"] = Set(MountFlags.NoExec),
        ["exec"] = Clear(MountFlags.NoExec),
        ["sync"] = Set(MountFlags.Synchronous),
        ["async"] = Clear(MountFlags.Synchronous),
        ["nosymfollow"] = Set(MountFlags.NoSymFollow),
        ["symfollow"] = Clear(MountFlags.NoSymFollow),
        ["dirsync"] = Set(MountFlags.DirSync),
        ["remount"] = Set(MountFlags.Remount),
        // mount(8) takes suid and dev for the defaults, and does not pass them on.
        ["allow_suid"] = Clear(MountFlags.NoSuid),
        ["allow_dev"] = Clear(MountFlags.NoDev),
        ["allow_other"] = options => options with { AllowsOthers = true },
        ["writeback_cache"] = options => options with { UsesWritebackCache = true },
    };

    private static readonly Dictionary<string, Func<MountOptions, string, MountOptions>> Settings = new()
    {
        ["commit"] = (options, value) => options with { CommitInterval = ParseInterval(value) },
        ["burst"] = (options, value) =>
            options with { BurstBytes = ParseBufferSize("burst", value, mayExceedMemory: true) },
        ["cache"] = (options, value) => options with { CacheBytes = ParseBufferSize("cache", value) },
        ["buffer"] = (options, value) => options with { BufferBytes = ParseBufferSize("buffer", value) },
        ["seeks"] = (options, value) => options with { Seeks = ParseSeeks(value) },
        ["damaged"] = (options, value) => options with { ServesDamagedData = ParseDamaged(value) },
        ["allocator"] = (options, value) => options with { Allocator = ParseAllocator(value) },
        ["reconnect"] = (options, value) => options with { ReconnectTime = ParseReconnect(value) },
        ["restart"] = (options, value) => options with { Restarts = ParseRestart(value) },
        ["fsync"] = (options, value) => options with { SyncsFilesAlone = ParseFsync(value) },
        ["spool"] = (options, value) => options with { SpoolPath = ParseSpoolPath(value) },
        ["trace"] = (options, value) => options with { TracePath = value },
        ["context"] = Context("context"),
        ["fscontext"] = Context("fscontext"),
        ["defcontext"] = Context("defcontext"),
        ["rootcontext"] = Context("rootcontext"),
    };

    // These speak to mount(8), systemd or udisks, tune access times, which are never updated, or are what the kernel
    // shows of a FUSE mount and mount(8) hands back on a remount.
    private static readonly HashSet<string> Ignored =
    [
        "defaults", "auto", "noauto", "nofail", "_netdev",
        "user", "nouser", "users", "nousers", "owner", "noowner", "group", "nogroup",
        "comment", "helper", "uhelper", "loop", "silent", "loud", "iversion", "noiversion", "mand", "nomand",
        "atime", "noatime", "diratime", "nodiratime", "relatime", "norelatime",
        "strictatime", "nostrictatime", "lazytime", "nolazytime",
        "default_permissions", "user_id", "group_id", "blksize", "seclabel",
    ];

    public static MountOptions Parse(IEnumerable<string> lists, Action<string, IEnumerable<string>> onUnknown)
    {
        var options = new MountOptions();

        // mount(8) puts nosuid and nodev first, and they must still overrule fstab's allow_suid and allow_dev.
        var allowancesFirst = lists.SelectMany(Split)
            .Where(option => option.Length > 0)
            .OrderBy(option => option is not ("allow_suid" or "allow_dev"));
        foreach (var option in allowancesFirst)
        {
            var (name, value) = option.Split('=', 2) is [var before, var after] ? (before, after) : (option, null);
            if (Switches.TryGetValue(name, out var flip))
            {
                options = value is null
                    ? flip(options)
                    : throw new LimeFsException($"The option {name} takes no value. Write '{name}' alone.");
            }
            else if (Settings.TryGetValue(name, out var set))
            {
                options = string.IsNullOrEmpty(value)
                    ? throw new LimeFsException($"The option {name} needs a value. Write '{name}=VALUE'.")
                    : set(options, value);
            }
            else if (!Ignored.Contains(name) && !name.StartsWith("x-", StringComparison.OrdinalIgnoreCase))
            {
                ReportUnknown(name, hasValue: value is not null, onUnknown);
            }

            if (Switches.ContainsKey(name) || Settings.ContainsKey(name))
            {
                options = options with { Fixed = options.Fixed.With(name, value) };
            }
        }

        return options;
    }

    private static void ReportUnknown(string name, bool hasValue, Action<string, IEnumerable<string>> onUnknown)
    {
        // These are for filesystems that store no owners, and the nearest of our names would only mislead.
        var setsOwner = name is "uid" or "gid" or "umask" or "fmask" or "dmask" or "mode";
        try
        {
            IEnumerable<string> names = hasValue ? Settings.Keys : [.. Settings.Keys, .. Switches.Keys, .. Ignored];
            onUnknown(name, setsOwner ? [] : names);
        }
        catch (LimeFsException unknown) when (setsOwner)
        {
            throw new LimeFsException(
                $"{unknown.Message} The volume stores owners and modes: mount it, then use chown or chmod.");
        }
    }

    private static IEnumerable<string> Split(string list)
    {
        var option = new StringBuilder();
        var isQuoted = false;
        for (var i = 0; i < list.Length; i++)
        {
            if (list[i] == '"')
            {
                isQuoted = !isQuoted;
            }
            else if (list[i] == ',' && !isQuoted && !IsInNumber(list, i))
            {
                yield return option.ToString().Trim();
                option.Clear();
            }
            else
            {
                bool isEscape = list[i] == '\\' && i + 1 < list.Length && list[i + 1] is ',' or '"' or '\\';
                option.Append(isEscape ? list[++i] : list[i]);
            }
        }

        yield return isQuoted
            ? throw new LimeFsException($"The options '{list}' have an open quote. Close it.")
            : option.ToString().Trim();
    }

    // No option starts with a digit, so the comma in cache=1,5G parts nothing.
    private static bool IsInNumber(string list, int comma) =>
        list.AsSpan(0, comma) is [.., >= '0' and <= '9'] && list.AsSpan(comma + 1) is [>= '0' and <= '9', ..];

    private static Func<MountOptions, MountOptions> Set(MountFlags flags) =>
        options => options with { Flags = options.Flags | flags };

    private static Func<MountOptions, MountOptions> Clear(MountFlags flags) =>
        options => options with { Flags = options.Flags & ~flags };

    private static Func<MountOptions, string, MountOptions> Context(string name) =>
        (options, value) => options with { SecurityContexts = [.. options.SecurityContexts, $"{name}=\"{value}\""] };

    private static TimeSpan ParseInterval(string value)
    {
        var interval = Read("commit", value, DurationText.ParseInterval);
        return interval is { TotalSeconds: >= 0.01 and <= LongestCommitSeconds }
            ? interval
            : throw new LimeFsException($"commit={value} is not a usable interval. Give one from 0.01 s to a day.");
    }

    private static TimeSpan ParseReconnect(string value) =>
        Read("reconnect", value, DurationText.ParseInterval) is { TotalDays: <= 7 } time
            ? time
            : throw new LimeFsException($"reconnect={value} is too long. Give at most a week, or 0 for no wait.");

    private static bool ParseRestart(string value) => value.ToUpperInvariant() switch
    {
        "YES" => true,
        "NO" => false,
        _ => throw new LimeFsException(
            $"restart={value} is not a choice. Write yes to have a daemon that dies replaced, or no."),
    };

    private static bool ParseFsync(string value) => value.ToLowerInvariant() switch
    {
        "file" => true,
        "volume" => false,
        _ => throw new LimeFsException($"fsync={value} is not a choice. Write fsync=volume or fsync=file."),
    };

    private static string ParseSpoolPath(string value) =>
        Path.IsPathRooted(value) && Encoding.UTF8.GetByteCount(value) <= SpoolLink.MostPathBytes
            ? value
            : throw new LimeFsException("spool= takes a path that starts with /, of up to 1,024 bytes.");

    public static long ParseBufferSize(string name, string value, bool mayExceedMemory = false)
    {
        var memoryBytes = MachineMemory.StartLimitBytes;
        var bytes = Read(name, value, SizeOrShare.Parse).BytesOf(memoryBytes);
        return bytes >= SmallestBufferBytes && (mayExceedMemory || bytes <= memoryBytes)
            ? bytes
            : throw new LimeFsException(
                $"{name}={value} is not a usable size. "
                + $"Give one such as 64M or 10%, from 1M to the {ByteSize.Format(memoryBytes)} of memory there is.");
    }

    private static T Read<T>(string name, string value, Func<string, T> read)
    {
        try
        {
            return read(value);
        }
        catch (LimeFsException refusal)
        {
            throw new LimeFsException($"{name}: {refusal.Message}");
        }
    }

    private static bool? ParseSeeks(string value) => value.ToUpperInvariant() switch
    {
        "AUTO" => null,
        "YES" => true,
        "NO" => false,
        _ => throw new LimeFsException(
            $"seeks={value} is not a choice. "
            + "Write yes for a spinning disk, no for flash, or auto to have it measured."),
    };

    private static bool ParseDamaged(string value) => value.ToUpperInvariant() switch
    {
        "FAIL" => false,
        "SERVE" => true,
        _ => throw new LimeFsException(
            $"damaged={value} is not a choice. "
            + "Write fail to refuse data that does not match its checksum, or serve to read it as it is."),
    };

    private static AllocatorKind ParseAllocator(string value) =>
        Allocators.TryParse(value.ToLowerInvariant(), out var kind) && kind != AllocatorKind.Log
            ? kind
            : throw new LimeFsException(
                $"There is no allocator '{value}'. Choose limefs, limefs-2006, fat, ffs or ffs-realloc.");
}
