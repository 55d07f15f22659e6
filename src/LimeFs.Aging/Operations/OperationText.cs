using System.Globalization;

namespace LimeFs.Aging.Operations;

/// <summary>An operation as one line of a recording: its name, then its operands.</summary>
internal static class OperationText
{
    /// <summary>The first line of a recording.</summary>
    public const string Header = "limefs-workload 1";

    // Twice the largest volume: sums of offsets and lengths cannot overflow.
    private const long MostBytes = 1L << 51;

    private static readonly string[] Names =
        [.. Enum.GetNames<OperationKind>().Select(name => name.ToLowerInvariant())];

    private enum Operand
    {
        Handle,
        Path,
        NewPath,
        Size,
        Offset,
        Length,

        // The size of each call. Error messages print this name.
        Piece,
    }

    public static string Format(Operation operation)
    {
        var operands = OperandsOf(operation.Kind).Select(operand => operand switch
        {
            Operand.Handle => operation.Handle,
            Operand.Path => operation.Path,
            Operand.NewPath => operation.NewPath,
            Operand.Size or Operand.Offset => operation.OffsetBytes,
            Operand.Length => operation.LengthBytes,
            _ => (object)operation.CallBytes,
        });
        return string.Join(' ', operands.Prepend(Names[(int)operation.Kind]));
    }

    /// <exception cref="FormatException">The line is no operation.</exception>
    public static Operation Parse(string line)
    {
        var words = line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        var index = Array.IndexOf(Names, words[0].ToLowerInvariant());
        if (index < 0)
        {
            throw new FormatException($"'{words[0]}' is none of {string.Join(", ", Names)}");
        }

        var operation = new Operation((OperationKind)index);
        var operands = OperandsOf(operation.Kind);
        if (words.Length != operands.Length + 1)
        {
            var placeholders = operands.Select(operand => operand.ToString().ToUpperInvariant());
            throw new FormatException($"expected '{string.Join(' ', [Names[index], .. placeholders])}'");
        }

        foreach (var (operand, word) in operands.Zip(words.Skip(1)))
        {
            operation = operand switch
            {
                Operand.Handle => operation with { Handle = ParseNumber(word) },
                Operand.Path => operation with { Path = TreePath.Parse(word) },
                Operand.NewPath => operation with { NewPath = TreePath.Parse(word) },
                Operand.Size or Operand.Offset => operation with { OffsetBytes = ParseNumber(word) },
                Operand.Length => operation with { LengthBytes = ParseNumber(word) },
                _ => operation with { CallBytes = (int)ParseNumber(word, least: 1, Operation.MostPieceBytes) },
            };
        }

        return operation;
    }

    /// <exception cref="FormatException">The word is no whole number in the range.</exception>
    public static long ParseNumber(string word, long least = 0, long most = MostBytes) =>
        long.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
        && number >= least && number <= most
            ? number
            : throw new FormatException($"'{word}' is not a whole number from {least} to {most}");

    private static Operand[] OperandsOf(OperationKind kind) => kind switch
    {
        OperationKind.Mkdir or OperationKind.Rmdir or OperationKind.Unlink or OperationKind.Syncparent =>
            [Operand.Path],
        OperationKind.Create or OperationKind.Update or OperationKind.Open => [Operand.Handle, Operand.Path],
        OperationKind.Close or OperationKind.Fdatasync or OperationKind.Fsync => [Operand.Handle],
        OperationKind.Write or OperationKind.Read or OperationKind.Verify =>
            [Operand.Handle, Operand.Offset, Operand.Length, Operand.Piece],
        OperationKind.Truncate => [Operand.Handle, Operand.Size],
        OperationKind.Rename => [Operand.Path, Operand.NewPath],
        _ => [],
    };
}
