using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static Tmds.Linux.LibC;

namespace LimeFs.Format;

/// <summary>Makes a folder under one root as it is under another, with owners, modes and ACLs.</summary>
internal static unsafe class FolderTwin
{
    private const int MostAclBytes = 64 << 10;
    private const uint PermissionBits = 0b111_111_111_111;

    private static readonly byte[][] AclNames =
        [[.. "system.posix_acl_access\0"u8], [.. "system.posix_acl_default\0"u8]];

    /// <summary>Returns whether it is there now. It follows no link below the roots.</summary>
    public static bool TryMake(byte[] modelRoot, byte[] root, ReadOnlySpan<byte> path)
    {
        var (model, twin) = (Open(AT_FDCWD, modelRoot, flags: 0), Open(AT_FDCWD, root, flags: 0));
        foreach (var name in path.Split((byte)'/'))
        {
            using SafeFileHandle modelAbove = model, above = twin;
            model = Open(NumberOf(modelAbove), path[name], O_NOFOLLOW);
            bool isNew = !model.IsInvalid && Make(above, path[name]);
            twin = Open(NumberOf(above), path[name], O_NOFOLLOW);
            if (isNew && !TryCopyRights(model, twin))
            {
                // A recorder could not write to it.
                twin.Dispose();
                twin = new SafeFileHandle(-1, ownsHandle: false);
                Remove(above, path[name]);
            }
        }

        using SafeFileHandle lastModel = model, last = twin;
        return !last.IsInvalid;
    }

    private static int NumberOf(SafeFileHandle file) => (int)file.DangerousGetHandle();

    private static SafeFileHandle Open(int folder, ReadOnlySpan<byte> name, int flags)
    {
        fixed (byte* text = (byte[])[.. name, 0])
        {
            return new(FileCalls.OpenAt(folder, text, O_RDONLY | O_DIRECTORY | O_CLOEXEC | flags), ownsHandle: true);
        }
    }

    private static bool Make(SafeFileHandle folder, ReadOnlySpan<byte> name)
    {
        fixed (byte* text = (byte[])[.. name, 0])
        {
            return mkdirat(NumberOf(folder), text, S_IRWXU) == 0;
        }
    }

    private static void Remove(SafeFileHandle folder, ReadOnlySpan<byte> name)
    {
        fixed (byte* text = (byte[])[.. name, 0])
        {
            _ = unlinkat(NumberOf(folder), text, AT_REMOVEDIR);
        }
    }

    private static bool TryCopyRights(SafeFileHandle model, SafeFileHandle twin)
    {
        statx status;
        byte[] acl = new byte[MostAclBytes];
        bool TryCopy(byte[] name) =>
            FileCalls.GetAttribute(model, name, acl, acl.Length) is not (> 0 and var length)
            || FileCalls.SetAttribute(twin, name, acl, length, flags: 0) == 0;
        return FileCalls.Statx(NumberOf(model), [0], AT_EMPTY_PATH, STATX_BASIC_STATS, &status) == 0
            && fchown(NumberOf(twin), status.stx_uid, status.stx_gid) == 0
            && fchmod(NumberOf(twin), (ushort)(status.stx_mode & PermissionBits)) == 0
            && Array.TrueForAll(AclNames, TryCopy);
    }
}
