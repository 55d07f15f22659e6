namespace LimeFs.Aging.Operations;

/// <summary>What a workload can do. In lower case, these are the words of a recording.</summary>
internal enum OperationKind
{
    /// <summary>Ends one of the workload's units: a recording, a commit, a day.</summary>
    Step,
    Mkdir,
    Rmdir,

    /// <summary>Makes a file that does not exist, and opens it to write.</summary>
    Create,

    /// <summary>Opens a file to write.</summary>
    Update,

    /// <summary>Opens a file to read.</summary>
    Open,
    Close,
    Write,
    Read,

    /// <summary>Reads, and compares with what a write to this path puts there.</summary>
    Verify,
    Truncate,
    Fdatasync,
    Fsync,

    /// <summary>Calls fsync on the folder that holds a path.</summary>
    Syncparent,

    /// <summary>Syncs the whole filesystem.</summary>
    Sync,
    Statfs,
    Unlink,

    /// <summary>Gives a file or folder a name that is not in use.</summary>
    Rename,
}
