using System.Text;
using LimeFs.Core.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Retention;

/// <summary>
/// Random work under random rules. The model knows when each file was really written, and judges every delete from a
/// listing of the whole volume. LIMEFS_RULE_SEEDS sets how many runs there are.
/// </summary>
public sealed class RuleModelTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, SeedCount)];

    private static int SeedCount =>
        int.TryParse(Environment.GetEnvironmentVariable("LIMEFS_RULE_SEEDS"), out int count) ? count : 7;

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Nothing_goes_that_the_model_keeps_and_the_totals_match_a_fresh_count(int seed)
    {
        using var test = new RuledVolume(seed % 2 == 0 ? VolumeMode.Log : VolumeMode.Extent);
        var model = new Model(test, new Random(seed));
        for (int step = 0; step < 1500; step++)
        {
            model.Step();
        }

        Assert.True(model.Deletes > 10, $"Only {model.Deletes} files were deleted.");
    }

    private sealed record Node(string Path, long Inode, InodeRecord Record, List<long> Above)
    {
        public bool IsFolder => Record.Type == FileType.Directory;
    }

    private sealed class Model(RuledVolume test, Random random)
    {
        private readonly Dictionary<long, RetentionRule> _rules = [];
        private readonly Dictionary<long, TimeSpan> _writtenAt = [];
        private readonly HashSet<long> _open = [];
        private readonly HashSet<long> _everLinked = [];

        // The volume must count at least the time since then.
        private TimeSpan _mountedAt;
        private int _names;

        public int Deletes { get; private set; }

        private TimeSpan Now => test.Machine.Now;

        public void Step()
        {
            var nodes = Survey();
            var folder = Pick(nodes.FindAll(node => node.IsFolder))!;
            var (file, any) = (Pick(nodes.FindAll(node => !node.IsFolder)), Pick(nodes[1..]));
            string fresh = $"{folder.Path}/{_names++}{(random.Next(5) > 0 ? ".ts" : ".txt")}";
            test.Machine.Now += TimeSpan.FromSeconds(random.Next(1, 600));
            try
            {
                Act(random.Next(100), folder, file, any, fresh, nodes.Count);
            }
            catch (FileSystemException refusal)
                when (refusal.Error is not (Errno.InputOutput or Errno.Stale or Errno.NoSpace))
            {
                // A flag or the shape of the tree forbids it.
            }
        }

        private void Act(int draw, Node folder, Node? file, Node? any, string fresh, int count)
        {
            Action? action = draw switch
            {
                < 35 when count < 150 => () => Write(test.Disk.Make(fresh)),
                < 38 when count < 150 => () => test.MakeFolders(fresh),
                < 42 when file is not null => () => Write(file.Inode),
                < 50 when any is not null => () =>
                    test.Rename(any.Path, random.Next(6) == 0 && file is not null ? file.Path : fresh),
                < 53 when file is not null => () => Link(file, fresh),
                < 60 when file is not null => () => test.Disk.Delete(file.Path),
                < 61 when any is { IsFolder: true } => () =>
                    test.Volume.Names.RemoveDirectory(any.Above[^1], test.Disk.Split(any.Path).Name),
                < 63 when any is not null => () => test.Volume.Inodes.SetFlags(
                    any.Inode, random.Next(2) == 0 ? InodeFlags.Immutable : InodeFlags.AppendOnly),
                < 66 => () => Survey()
                    .FindAll(node => node.Record.Flags != 0 && random.Next(3) > 0)
                    .ForEach(node => test.Volume.Inodes.SetFlags(node.Inode, InodeFlags.None)),
                < 69 when file is not null => () => OpenOrClose(file.Inode),
                < 72 => () => test.Machine.Error = RandomError(),
                < 74 => Restart,
                < 78 => () => SetRule(folder),
                < 88 => () => test.Volume.Rules.Census?.Advance(),
                _ => () => Enforce(preview: null),
            };
            action();
        }

        private Node? Pick(List<Node> nodes) => nodes.Count > 0 ? nodes[random.Next(nodes.Count)] : null;

        private TimeSpan? RandomError() =>
            random.Next(2) == 0 ? null : TimeSpan.FromDays(random.Next(-56 * 365, 50 * 365));

        private void Write(long inode)
        {
            test.Volume.Files.Write(inode, 0, new byte[random.Next(1, 200_000)]);
            _writtenAt[inode] = Now;
        }

        private void Link(Node file, string path)
        {
            test.Link(file.Path, path);
            _everLinked.Add(file.Inode);
        }

        private void OpenOrClose(long inode)
        {
            if (_open.Count > 2 || _open.Contains(inode))
            {
                test.Volume.Files.Close(_open.Min(), writable: true);
                _open.Remove(_open.Min());
            }
            else
            {
                test.Volume.Files.Open(inode, writable: true);
                _open.Add(inode);
            }
        }

        private void Restart()
        {
            bool losesPower = random.Next(2) == 0;
            test.Volume.Sync();
            _open.ToList().ForEach(inode => test.Volume.Files.Close(inode, writable: true));
            _open.Clear();
            test.Volume.Sync();
            if (losesPower && random.Next(2) == 0)
            {
                // Deletes that a power cut interrupts may be undone, and so are judged again.
                Enforce(preview: null);
            }

            test.Restart(
                () =>
                {
                    test.Machine.Now += TimeSpan.FromMinutes(random.Next(600));
                    test.Machine.Error = RandomError();
                    (losesPower || random.Next(2) == 0 ? test.Machine.Boot : (Action?)null)?.Invoke();
                },
                losesPower);
            _mountedAt = Now;
        }

        private void SetRule(Node folder)
        {
            var rule = _rules.ContainsKey(folder.Inode) && random.Next(2) == 0 ? null : new RetentionRule
            {
                MaxBytes = random.Next(2) == 0 ? random.Next(1 << 20, 2 << 20) : null,
                MaxAge = random.Next(2) == 0 ? TimeSpan.FromHours(random.Next(4, 30)) : null,
                MinAge = random.Next(3) == 0 ? TimeSpan.FromHours(random.Next(1, 4)) : null,
                Patterns = random.Next(3) == 0 ? [[.. "*.ts"u8]] : [],
                Order = random.Next(3) == 0 ? RuleOrder.Made : RuleOrder.Recorded,
            };
            Enforce(preview: null);
            var preview = test.Volume.Rules.Editor.Preview(folder.Inode, rule, Credentials.Root);
            test.Set(folder.Path, rule);
            _rules.Remove(folder.Inode);
            if (rule is not null)
            {
                _rules[folder.Inode] = rule;
            }

            Enforce((folder.Inode, preview.Files));
        }

        private void Enforce((long Folder, long Files)? preview)
        {
            // Counting may give a file that had several names another parent.
            test.Volume.Sync();
            test.Volume.Rules.Enforcer.AwaitCount();
            var nodes = Survey();
            List<(long Directory, long Inode)> gone = [];
            test.Deleted = (directory, inode) => gone.Add((directory, inode));
            test.Volume.Rules.Enforcer.Enforce();

            if (preview is var (previewed, files))
            {
                var lost = gone.Select(one => nodes.Find(node => node.Inode == one.Inode)!);
                Assert.Equal(files, lost.Count(node => node.Above.Contains(previewed)));
            }

            foreach (var (_, inode) in gone)
            {
                var node = Assert.Single(nodes, node => node.Inode == inode);
                Assert.False(IsKept(node, nodes, Now - _writtenAt[inode]), $"{node.Path} is protected.");
                bool IsFirst(long folder, RuleOrder order) => !SurelyFree(folder, nodes).Any(other =>
                    order == RuleOrder.Made ? other.Inode < inode : _writtenAt[other.Inode] < _writtenAt[inode]);
                Assert.True(
                    RulesOver(node).Any(over => Now - _writtenAt[inode] > over.Rule.MaxAge
                        || (BytesUnder(over.Folder, nodes) > over.Rule.MaxBytes
                            && IsFirst(over.Folder, over.Rule.Order))),
                    $"No limit asks for {node.Path}.");
                nodes.Remove(node);
                Deletes++;
            }

            Assert.Equal(nodes.Select(node => node.Path), Survey().Select(node => node.Path));
            foreach (var folder in nodes.Where(node => _rules.ContainsKey(node.Inode)))
            {
                var (rule, bytes) = (_rules[folder.Inode], BytesUnder(folder.Inode, nodes));
                var free = SurelyFree(folder.Inode, nodes).ToList();
                Assert.Equal(bytes, test.StatusOf(folder.Path).Bytes);
                Assert.DoesNotContain(free, node => bytes > rule.MaxBytes || SureAgeOf(node) > rule.MaxAge);
            }
        }

        private TimeSpan SureAgeOf(Node node) =>
            Now - (_writtenAt[node.Inode] > _mountedAt ? _writtenAt[node.Inode] : _mountedAt);

        private IEnumerable<(long Folder, RetentionRule Rule)> RulesOver(Node node) =>
            node.Above.Where(_rules.ContainsKey).Select(folder => (folder, _rules[folder]));

        private IEnumerable<Node> SurelyFree(long folder, List<Node> nodes) =>
            nodes.Where(node => !node.IsFolder && node.Above.Contains(folder) && !IsKept(node, nodes, SureAgeOf(node)));

        private bool IsKept(Node node, List<Node> nodes, TimeSpan age) =>
            node.IsFolder || node.Record.Links > 1 || node.Record.Flags != 0 || _open.Contains(node.Inode)
            || RulesOver(node).Any(over => age < over.Rule.MinAge || !Fits(over.Rule, node))
            || nodes.Any(other => FlagsProtect(other, node));

        private static bool Fits(RetentionRule rule, Node node) =>
            rule.Patterns.Count == 0 || node.Path.EndsWith(".ts", StringComparison.Ordinal);

        private static bool FlagsProtect(Node folder, Node node) =>
            (folder.Record.Flags != 0 && folder.Inode == node.Above[^1])
            || (folder.Record.Flags == InodeFlags.Immutable && node.Above.Contains(folder.Inode));

        // A file that has had several names counts under at most one of them, and never in a folder where it has none.
        private long BytesUnder(long folder, List<Node> nodes) => nodes
            .Where(node => !node.IsFolder && node.Above.Contains(folder))
            .Where(node => !_everLinked.Contains(node.Inode) || node.Record.Parent == node.Above[^1])
            .DistinctBy(node => node.Inode)
            .Sum(node => Blocks.ToBytes(node.Record.AllocatedBlocks));

        private List<Node> Survey()
        {
            IEnumerable<Node> Walk(string path, long inode, List<long> above)
            {
                var node = new Node(path, inode, test.Volume.Inodes.GetStatus(inode).Record, above);
                var entries = node.IsFolder
                    ? test.Volume.Names.List(inode, DirectoryEntry.FirstPosition, int.MaxValue)
                    : [];
                string PathOf(DirectoryEntry entry) => $"{path}/{Encoding.Latin1.GetString(entry.Name)}";
                return entries.SelectMany(entry => Walk(PathOf(entry), entry.Inode, [.. above, inode])).Prepend(node);
            }

            return [.. Walk("", TestVolume.Root, [])];
        }
    }
}
