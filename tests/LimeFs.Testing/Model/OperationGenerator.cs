using LimeFs.Core;
using LimeFs.Format.Items;

namespace LimeFs.Testing.Model;

/// <summary>Seeded operations that suit the model's state. Most succeed; the rest fail as they should.</summary>
public sealed class OperationGenerator(int seed, ModelFileSystem model, int maxFileBytes = 200_000, int maxPaths = 60)
{
    private const int MaxHandles = 6;

    private readonly Random _random = new(seed);
    private List<(string Path, ModelNode Node)> _paths = [];

    public Operation Next()
    {
        _paths = [.. model.Walk()];
        bool isCrowded = _paths.Count > maxPaths;
        return _random.Next(100) switch
        {
            < 14 when !isCrowded => NextCreate(),
            < 16 when !isCrowded => new Operation.Link(FileOrHandle(), NewPath()),
            < 20 => NextRemove(),
            < 27 =>
                new Operation.Rename(
                    AnyPath(),
                    Chance(2) ? AnyPath() : NewPath(),
                    Chance(2) ? RenameMode.Replace : (RenameMode)_random.Next(3)),
            < 29 => new Operation.ChangeMode(AnyPath(), (uint)_random.Next(0b1_000_000_000)),
            < 33 =>
                new Operation.Annotate(
                    AnyPath(), $"user.{_random.Next(3)}", Chance(3) ? null : _random.Next(Chance(4) ? 9000 : 40)),
            < 38 => NextOpenOrClose(),
            < 44 => new Operation.Sync(Chance(2) ? null : FileOrHandle()),
            < 45 => new Operation.Checkpoint(),
            _ => NextDataChange(FileOrHandle()),
        };
    }

    private Operation.Create NextCreate() => _random.Next(10) switch
    {
        < 2 => new(NewPath(), FileType.Directory),
        2 => new(NewPath(), FileType.SymbolicLink, _random.Next(1, Chance(3) ? 4096 : 30)),
        3 when Chance(3) => new(NewPath(), FileType.Fifo),
        _ => new(NewPath()),
    };

    private Operation.Remove NextRemove()
    {
        string path = AnyPath();
        bool isDirectory = _paths.Exists(entry => entry.Path == path && entry.Node.Type == FileType.Directory);
        return new(path, isDirectory ^ Chance(20));
    }

    private Operation NextOpenOrClose()
    {
        string handle = $"#{_random.Next(MaxHandles)}";
        return model.Handles.ContainsKey(handle)
            ? new Operation.Close(handle)
            : new Operation.Open(FileOrHandle(), handle);
    }

    private Operation NextDataChange(string path)
    {
        long size = path.StartsWith('#')
            ? model.Handles[path].Content.Length
            : _paths.Find(entry => entry.Path == path).Node?.Content.Length ?? 0;
        long offset = Position(Chance(4) ? maxFileBytes : size);
        int length = (int)Math.Max(1, Position(Chance(3) ? maxFileBytes / 3 : 10_000));
        return _random.Next(20) switch
        {
            < 6 when size < maxFileBytes => new Operation.Write(path, size, length, _random.Next()),
            < 12 => new Operation.Write(path, Math.Min(offset, maxFileBytes), length, _random.Next()),
            < 15 => new Operation.Truncate(path, offset),
            < 18 =>
                new Operation.Allocate(
                    path, Math.Min(offset, maxFileBytes), length, KeepSize: Chance(2), Zero: Chance(2)),
            _ => new Operation.Punch(path, offset, length),
        };
    }

    // Block boundaries are where the cases differ.
    private long Position(long limit) => _random.NextInt64(limit + 1) & (Chance(3) ? ~4095 : ~0);

    private bool Chance(int oneIn) => _random.Next(oneIn) == 0;

    private string AnyPath() => Pick(_paths.Skip(1).Select(entry => entry.Path));

    private string FileOrHandle() =>
        Chance(30) ? AnyPath() : Pick(PathsOf(FileType.Regular).Concat(model.Handles.Keys).Concat(model.Handles.Keys));

    private string NewPath() =>
        $"{Pick(PathsOf(FileType.Directory))}/{_random.Next(maxPaths)}{(Chance(8) ? new string('\u00ff', 250) : "")}";

    private IEnumerable<string> PathsOf(FileType type) =>
        _paths.Where(entry => entry.Node.Type == type).Select(entry => entry.Path);

    private string Pick(IEnumerable<string> paths) =>
        paths.ToList() is { Count: > 0 } list ? list[_random.Next(list.Count)] : "/missing";
}
