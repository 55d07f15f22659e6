namespace LimeFs.Format.Control;

/// <summary>A request's first byte. A client and a daemon may differ in age, so values are never reused.</summary>
internal enum ControlCommand : byte
{
    Identify = 1,
    GetCounters = 2,
    GetFileLayout = 3,
    GetFreeExtents = 4,
    GetMetadataBlocks = 5,
    SetLabel = 6,
    SetReadOnly = 7,
    StartJob = 8,
    PollJob = 9,
    CancelJob = 10,
    SetCommitInterval = 11,
    Grow = 12,
    GetStatus = 13,
    GetStatusPage = 14,
    GetLastWrite = 15,
    ClearHealth = 16,
    FindOwner = 17,
    GetFixedOptions = 18,
    SetSynchronous = 19,
    ListRules = 20,
    DescribeRule = 21,
    PreviewRule = 22,
    SetRule = 23,
    Restart = 24,
    PrepareSpool = 26,
    AddSpool = 27,
    DrainSpool = 28,
    RemoveSpool = 29,
}
