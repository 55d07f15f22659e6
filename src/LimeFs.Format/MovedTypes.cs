using System.Runtime.CompilerServices;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Text;
using LimeFs.Format.Tracing;

// Release 0.2 had these types in this assembly, and programs that were compiled against it look for them here.

// LimeFs.Text
[assembly: TypeForwardedTo(typeof(ByteSize))]
[assembly: TypeForwardedTo(typeof(LimeFsException))]
[assembly: TypeForwardedTo(typeof(NameText))]

// LimeFs.Devices
[assembly: TypeForwardedTo(typeof(AlignedBuffer))]
[assembly: TypeForwardedTo(typeof(DeviceAccess))]
[assembly: TypeForwardedTo(typeof(FileBlockDevice))]
[assembly: TypeForwardedTo(typeof(IBlockDevice))]
[assembly: TypeForwardedTo(typeof(ImageFile))]
[assembly: TypeForwardedTo(typeof(MappedBuffer))]
[assembly: TypeForwardedTo(typeof(MountEntry))]
[assembly: TypeForwardedTo(typeof(MountTable))]
[assembly: TypeForwardedTo(typeof(Signature))]
[assembly: TypeForwardedTo(typeof(Signatures))]
[assembly: TypeForwardedTo(typeof(TracingDevice))]
[assembly: TypeForwardedTo(typeof(VolumeInUseException))]
[assembly: TypeForwardedTo(typeof(WriteParts))]
[assembly: TypeForwardedTo(typeof(WriteProtectedException))]

// LimeFs.Control
[assembly: TypeForwardedTo(typeof(ControlServer))]
[assembly: TypeForwardedTo(typeof(FileLayout))]
[assembly: TypeForwardedTo(typeof(IControlTarget))]
[assembly: TypeForwardedTo(typeof(JobState))]
[assembly: TypeForwardedTo(typeof(JobStatus))]
[assembly: TypeForwardedTo(typeof(MountClient))]
[assembly: TypeForwardedTo(typeof(MountCounters))]
[assembly: TypeForwardedTo(typeof(MountIdentity))]
