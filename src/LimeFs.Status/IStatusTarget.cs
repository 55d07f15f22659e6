namespace LimeFs.Format.Control;

/// <summary>The daemon's side of <see cref="StatusClient"/>.</summary>
internal interface IStatusTarget : IStatusSource
{
    /// <summary>Neither reads the disk nor waits for it.</summary>
    MountStatus GetStatus();

    byte[] IStatusSource.EncodeStatus(bool withNames) =>
        (withNames ? GetStatus() : GetStatus().WithoutNames()).Encode();
}
