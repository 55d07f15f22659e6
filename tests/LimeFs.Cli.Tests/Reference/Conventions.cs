using LimeFs.Format.Text;

namespace LimeFs.Cli.Tests.Reference;

/// <summary>What holds for all commands: the opening of the reference and of limefs(8).</summary>
internal static class Conventions
{
    public static string[] Paragraphs =>
    [
        "IMAGE is an image file or a block device. Every command has --help. " +
        "Results go to standard output; progress and errors go to standard error.",

        $"A SIZE is a number and a unit, such as 250G, 250 GB or 1.5t. {ByteSize.Help} {DurationText.Help} " +
        "A PERCENT is written 5 or 5%, and with its sign where a SIZE would also do. " +
        "Units take any letter case, and a fraction " +
        "takes a point or a comma. What may be read in two ways, such as 1,500G, is refused with the reason.",

        TimeText.Help,

        $"A command exits with 0 on success and, unless its entry says otherwise, with {CommandPage.Root.ExitStatus}",

        "With --json a report is one object with \"schema\": 1. Sizes and places are in bytes. " +
        "Later versions may add keys, " +
        "but keep those that there are. " +
        "A name that is not UTF-8 is shown with \\xNN escapes, and its exact bytes follow " +
        "in a second key that ends in _base64.",

        "With LIMEFS_DEBUG=1 in the environment, an error is followed by its stack trace.",
    ];
}
