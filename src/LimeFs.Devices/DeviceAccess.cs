namespace LimeFs.Format.Devices;

/// <summary>What an image is opened for, and so how it is locked.</summary>
public enum DeviceAccess
{
    /// <summary>Reading with no lock: a writer may be changing what is read.</summary>
    Peek,

    /// <summary>Reading, with a lock that other readers share.</summary>
    Read,

    /// <summary>As <see cref="Read"/>, until <see cref="FileBlockDevice.SetExclusive"/> takes it for writing.</summary>
    Upgradable,

    /// <summary>Reading and writing, alone.</summary>
    Write,

    /// <summary>As <see cref="Write"/>, and refused while the kernel uses the device, as for a mount.</summary>
    Claim,
}
