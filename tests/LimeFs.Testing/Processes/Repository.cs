namespace LimeFs.Testing.Processes;

/// <summary>The checkout that the tests were built in.</summary>
public static class Repository
{
    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    public static string PathOf(string relativePath) => Path.Combine(Root, relativePath);

    private static string FindRoot(string folder) => File.Exists(Path.Combine(folder, "LimeFs.sln"))
        ? folder
        : FindRoot(
            Path.GetDirectoryName(folder)
                ?? throw new DirectoryNotFoundException("The tests are not inside a checkout."));
}
