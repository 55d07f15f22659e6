using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Model.ModelFileSystem;

namespace LimeFs.Testing.Model;

/// <summary>One call, as the model and a volume each carry it out.</summary>
public abstract record Operation
{
    /// <summary>
    /// Applies it to both, and throws if they disagree. Only the volume can be full: then the model
    /// takes as much as the volume did. Returns the error that the volume gave.
    /// </summary>
    public Errno? ApplyToBoth(VolumeDriver driver, ModelFileSystem model)
    {
        var actual = ErrorOf(() => Apply(driver));
        var expected = actual == Errno.NoSpace ? actual : ErrorOf(() => Apply(model));
        return actual == expected
            ? actual
            : throw new InvalidOperationException($"{this} gave '{actual}' where the model gave '{expected}'.");
    }

    public abstract void Apply(ModelFileSystem model);

    public abstract void Apply(VolumeDriver driver);

    private static Errno? ErrorOf(Action action)
    {
        try
        {
            action();
            return null;
        }
        catch (FileSystemException error) when (error.Error != Errno.InputOutput)
        {
            return error.Error;
        }
    }

    public sealed record Create(string Path, FileType Type = FileType.Regular, int TargetBytes = 0) : Operation
    {
        private byte[] Target => TestVolume.Pattern(TargetBytes, TargetBytes);

        public override void Apply(ModelFileSystem model)
        {
            var (directory, name) = model.Split(Path);
            Require(directory.Children.TryAdd(name, new ModelNode(Type) { Content = Target }), Errno.Exists);
        }

        public override void Apply(VolumeDriver driver) => driver.Paths.Make(Path, Type, Target);
    }

    public sealed record Link(string Path, string NewPath) : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
            var node = model.Find(Path);
            var (directory, name) = model.Split(NewPath);
            Require(!directory.Children.ContainsKey(name), Errno.Exists);
            Require(node.Type != FileType.Directory, Errno.NotPermitted);
            Require(model.Root.Holds(node), Errno.NotFound);
            directory.Children.Add(name, node);
        }

        public override void Apply(VolumeDriver driver)
        {
            long inode = driver.Find(Path);
            var (directory, name) = driver.Paths.Split(NewPath);
            driver.Volume.Names.Link(inode, directory, name);
        }
    }

    public sealed record Remove(string Path, bool IsDirectory = false) : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
            var (directory, name) = model.Split(Path);
            RequireRemovable(model.Find(Path), IsDirectory);
            directory.Children.Remove(name);
        }

        internal static void RequireRemovable(ModelNode node, bool isDirectory)
        {
            var error = isDirectory ? Errno.NotDirectory : Errno.IsDirectory;
            Require((node.Type == FileType.Directory) == isDirectory, error);
            Require(node.Children.Count == 0, Errno.NotEmpty);
        }

        public override void Apply(VolumeDriver driver)
        {
            var (directory, name) = driver.Paths.Split(Path);
            var names = driver.Volume.Names;
            Action<long, byte[]> remove = IsDirectory ? names.RemoveDirectory : names.Unlink;
            driver.Replacing(directory, name, () => remove(directory, name));
        }
    }

    public sealed record Rename(string Path, string NewPath, RenameMode Mode = RenameMode.Replace) : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
            var (from, fromName) = model.Split(Path);
            var (to, toName) = model.Split(NewPath);
            var source = model.Find(Path);
            var target = Mode == RenameMode.Exchange ? model.Find(NewPath) : to.Children.GetValueOrDefault(toName);
            Require(target is null || Mode != RenameMode.NoReplace, Errno.Exists);
            if (target == source)
            {
                return;
            }

            Require(!source.Holds(to), Errno.Invalid);
            if (target is not null && Mode == RenameMode.Exchange)
            {
                Require(!target.Holds(from), Errno.Invalid);
                from.Children[fromName] = target;
            }
            else
            {
                if (target is not null)
                {
                    Remove.RequireRemovable(target, source.Type == FileType.Directory);
                }

                from.Children.Remove(fromName);
            }

            to.Children[toName] = source;
        }

        public override void Apply(VolumeDriver driver)
        {
            var (from, fromName) = driver.Paths.Split(Path);
            driver.Volume.Names.TryLookup(from, fromName, out _);
            var (to, toName) = driver.Paths.Split(NewPath);
            driver.Replacing(to, toName, () => driver.Volume.Names.Rename(from, fromName, to, toName, Mode));
        }
    }

    public sealed record Write(string Path, long Offset, int Length, int Seed) : Operation
    {
        /// <summary>How much of it the volume took.</summary>
        public int AcceptedBytes { get; private set; } = Length;

        public override void Apply(ModelFileSystem model)
        {
            var node = model.FindFile(Path);
            var content = node.Rewrite(Math.Max(node.Content.Length, Offset + AcceptedBytes));
            TestVolume.Pattern(Length, Seed).AsSpan(0, AcceptedBytes).CopyTo(content[(int)Offset..]);
        }

        public override void Apply(VolumeDriver driver) =>
            AcceptedBytes = driver.Volume.Files.Write(driver.Find(Path), Offset, TestVolume.Pattern(Length, Seed));
    }

    public sealed record Truncate(string Path, long Size) : Operation
    {
        public override void Apply(ModelFileSystem model) => model.FindFile(Path).Rewrite(Size);

        public override void Apply(VolumeDriver driver) => driver.Volume.Files.Truncate(driver.Find(Path), Size);
    }

    /// <summary>Plain fallocate, or ZERO_RANGE.</summary>
    public sealed record Allocate(string Path, long Offset, long Length, bool KeepSize = false, bool Zero = false)
        : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
            var node = model.FindFile(Path);
            node.Rewrite(KeepSize ? node.Content.Length : Math.Max(node.Content.Length, Offset + Length));
            if (Zero)
            {
                new Punch(Path, Offset, Length).Apply(model);
            }
        }

        public override void Apply(VolumeDriver driver)
        {
            var files = driver.Volume.Files;
            Action<long, long, long, bool> allocate = Zero ? files.ZeroRange : files.Allocate;
            allocate(driver.Find(Path), Offset, Length, KeepSize);
        }
    }

    public sealed record Punch(string Path, long Offset, long Length) : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
            var node = model.FindFile(Path);
            int size = node.Content.Length;
            node.Rewrite(size)[(int)Math.Min(size, Offset)..(int)Math.Min(size, Offset + Length)].Clear();
        }

        public override void Apply(VolumeDriver driver) =>
            driver.Volume.Files.PunchHole(driver.Find(Path), Offset, Length);
    }

    public sealed record ChangeMode(string Path, uint Permissions) : Operation
    {
        public override void Apply(ModelFileSystem model) => model.Find(Path).Permissions = Permissions;

        public override void Apply(VolumeDriver driver) =>
            driver.Volume.Inodes.Change(driver.Find(Path), new InodeChange(Mode: Permissions));
    }

    /// <summary>Sets an extended attribute, or with no length removes it.</summary>
    public sealed record Annotate(string Path, string Name, int? Length) : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
            if (Length is { } length)
            {
                model.Find(Path).Attributes[Name] = TestVolume.Pattern(length, length);
            }
            else
            {
                Require(model.Find(Path).Attributes.Remove(Name), Errno.NoAttribute);
            }
        }

        public override void Apply(VolumeDriver driver)
        {
            if (Length is { } length)
            {
                byte[] value = TestVolume.Pattern(length, length);
                driver.Volume.Attributes.Set(driver.Find(Path), TestVolume.Name(Name), value);
            }
            else
            {
                driver.Volume.Attributes.Remove(driver.Find(Path), TestVolume.Name(Name));
            }
        }
    }

    public sealed record Open(string Path, string Handle) : Operation
    {
        public override void Apply(ModelFileSystem model) => model.Handles.Add(Handle, model.FindFile(Path));

        public override void Apply(VolumeDriver driver)
        {
            long inode = driver.Find(Path);
            driver.Volume.Files.Open(inode, writable: true);
            driver.Handles.Add(Handle, inode);
        }
    }

    public sealed record Close(string Handle) : Operation
    {
        public override void Apply(ModelFileSystem model) => model.Handles.Remove(Handle);

        public override void Apply(VolumeDriver driver)
        {
            driver.Volume.Files.Close(driver.Handles[Handle], writable: true);
            driver.Handles.Remove(Handle);
        }
    }

    /// <summary>fsync of one inode, or with no path, sync.</summary>
    public sealed record Sync(string? Path = null) : Operation
    {
        public override void Apply(ModelFileSystem model) => model.Find(Path ?? "");

        public override void Apply(VolumeDriver driver)
        {
            if (Path is null)
            {
                driver.Volume.Sync();
            }
            else
            {
                driver.Volume.Files.Sync(driver.Find(Path));
            }
        }
    }

    public sealed record Checkpoint : Operation
    {
        public override void Apply(ModelFileSystem model)
        {
        }

        public override void Apply(VolumeDriver driver) => driver.Volume.Checkpoint();
    }
}
