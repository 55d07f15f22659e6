namespace LimeFs.Format.Control;

public enum JobState
{
    Running,
    Finished,
    Cancelled,
    Failed,
}
