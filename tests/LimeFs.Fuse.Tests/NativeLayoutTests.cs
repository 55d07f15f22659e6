using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Json;
using LimeFs.Format.Control;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using LimeFs.Testing.Processes;
using Tmds.Linux;

namespace LimeFs.Fuse.Tests;

/// <summary>Has the C compiler check the binding's offsets, sizes and flags against this machine's headers.</summary>
public sealed class NativeLayoutTests
{
    private const string Headers = """
        #define _GNU_SOURCE
        #define FUSE_USE_VERSION 35
        #include <fuse3/fuse_lowlevel.h>
        #include <linux/fuse.h>
        #include <linux/loop.h>
        #include <stddef.h>
        #include <stdio.h>
        #include <sys/ioctl.h>
        #include <sys/mount.h>
        #ifndef MS_NOSYMFOLLOW
        #define MS_NOSYMFOLLOW 256
        #endif
        /* Newer than these headers. Mapping a new file, in FileDataTests, shows that it is right. */
        #ifndef FUSE_DIRECT_IO_ALLOW_MMAP
        #define FUSE_DIRECT_IO_ALLOW_MMAP (1ULL << 36)
        #endif
        #if FUSE_KERNEL_MINOR_VERSION < 39
        #define FUSE_STATX 52
        #endif
        #define HINT(field) \
            (((union { struct fuse_file_info info; unsigned words[2]; }){ .info = { .field = 1 } }).words[1])
        """;

    [Fact]
    public void The_binding_agrees_with_the_C_headers()
    {
        (string Expression, long Expected)[] facts =
        [
            .. Fields<FuseOperations>(
                "fuse_lowlevel_ops", [.. typeof(FuseOperations).GetFields().Select(field => SnakeCase(field.Name))]),
            .. Whole<FuseArguments>("fuse_args", "argc", "argv", "allocated"),
            .. Fields<FuseBuffer>("fuse_buf", "size", "flags", "mem", "fd", "pos"),
            .. Fields<FuseConnection>(
                "fuse_conn_info",
                "proto_major", "proto_minor", "max_write", "max_read", "max_readahead", "capable", "want",
                "max_background", "congestion_threshold"),
            .. Whole<FuseEntry>("fuse_entry_param", "ino", "generation", "attr", "attr_timeout", "entry_timeout"),
            .. Fields<FuseFileInfo>("fuse_file_info", "flags", null, null, "fh"),
            .. Whole<FuseForget>("fuse_forget_data", "ino", "nlookup"),
            .. Whole<RequestHeader>("fuse_in_header", "len", "opcode", "unique", "nodeid", "uid", "gid", "pid"),
            .. Whole<ReplyHeader>("fuse_out_header", "len", "error", "unique"),
            .. Whole<OpenReply>("fuse_open_out", "fh", "open_flags"),
            .. Fields<InitRequest>("fuse_init_in", "flags", "flags2"),
            .. Fields<InitReply>("fuse_init_out", "flags", "max_write", "max_pages"),
            .. Whole<Transfer>("fuse_read_in", "fh", "offset", "size", "read_flags", "lock_owner", "flags"),
            .. Whole<Transfer>("fuse_write_in", "fh", "offset", "size", "write_flags", "lock_owner", "flags"),
            .. Whole<LoopConfiguration>("loop_config", "fd", "info.lo_flags"),
            .. Whole<stat>("stat", [.. typeof(stat).GetFields().Select(field => field.Name)]),
            .. Whole<statvfs>("statvfs", [.. typeof(statvfs).GetFields().Select(field => field.Name)]),
            .. Values<FuseCapabilities>(name => $"FUSE_CAP_{name.ToUpperInvariant()}"),
            .. Values<FuseSetAttributes>(name => $"FUSE_SET_ATTR_{name.ToUpperInvariant()}"),
            .. Values<Opcode>(name => $"FUSE_{name.ToUpperInvariant()}"),
            .. Values<KernelFeatures>(name => $"FUSE_{name.ToUpperInvariant()}"),
            .. Values<TransferFlags>(name => $"FUSE_WRITE_{name.ToUpperInvariant()}"),
            .. Values<FuseFileHints>(name => $"HINT({name})"),
            .. Values<MountFlags>(name =>
                $"MS_{name.Replace("read_only", "rdonly").Replace("_", "").ToUpperInvariant()}"),
            ("FATTR_KILL_SUIDGID", (long)FuseSetAttributes.KillSuid),
            ("offsetof(struct fuse_setattr_in, valid)", 0),
            ("offsetof(struct fuse_ctx, umask)", Unsafe.SizeOf<Fuse.Bridge.Caller>() - sizeof(uint)),
            ("FOPEN_KEEP_CACHE", OpenReply.KeepCache),
            ("FOPEN_CACHE_DIR", OpenReply.CacheDirectory),
            ("FUSE_READ_LOCKOWNER", (long)TransferFlags.Lockowner),
            ("LOOP_CTL_GET_FREE", LoopConfiguration.GetFreeRequest),
            ("LOOP_CONFIGURE", LoopConfiguration.ConfigureRequest),
            ("LO_FLAGS_AUTOCLEAR", LoopConfiguration.AutoClear),
            ($"_IOWR('L', 0xF5, char[{ControlServer.MessageBytes}])", ControlServer.IoctlNumber),
            ($"sizeof(struct fuse_buf) <= {Unsafe.SizeOf<FuseBuffer>()}", 1),
        ];

        var expected = facts.Select(fact => $"{fact.Expression} is {fact.Expected}");
        Assert.Equal(expected, Evaluate(facts.Select(fact => fact.Expression)));
    }

    private static string[] Evaluate(IEnumerable<string> expressions)
    {
        Needs.Tool("gcc");
        Needs.That(File.Exists("/usr/include/fuse3/fuse_lowlevel.h"), "the headers of libfuse 3");
        using var folder = new TempFolder();
        var prints = expressions.Select(expression =>
            $"""printf("%s is %lld\n", "{expression}", (long long)({expression}));""");
        File.WriteAllLines(folder["facts.c"], [Headers, "int main(void) {", .. prints, "}"]);
        var run = ChildProcess.Shell("gcc facts.c -o facts; ./facts", folder.Path).EnsureSuccess();
        return run.Output.TrimEnd().Split('\n');
    }

    /// <summary>Pairs the public fields, in order, with their C names. A null stands for one that has none.</summary>
    private static IEnumerable<(string, long)> Fields<T>(string structure, params string?[] names) =>
        typeof(T).GetFields()
        .Zip(names)
        .Where(pair => pair.Second is not null)
        .Select(pair => ($"offsetof(struct {structure}, {pair.Second})", (long)Marshal.OffsetOf<T>(pair.First.Name)));

    private static IEnumerable<(string, long)> Whole<T>(string structure, params string?[] names) =>
        [.. Fields<T>(structure, names), ($"sizeof(struct {structure})", Unsafe.SizeOf<T>())];

    private static IEnumerable<(string, long)> Values<T>(Func<string, string> toExpression)
        where T : struct, Enum => Enum.GetValues<T>()
            .Where(value => value.ToString() != "None")
            .Select(value => (toExpression(SnakeCase(value.ToString())), Convert.ToInt64(value, null)));

    private static string SnakeCase(string name) => JsonNamingPolicy.SnakeCaseLower.ConvertName(name);
}
