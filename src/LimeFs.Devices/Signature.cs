namespace LimeFs.Format.Devices;

/// <summary>The magic bytes by which some other format is known.</summary>
/// <param name="Description">Such as <c>ext4 (labelled 'photos')</c> or <c>a gpt partition table</c>.</param>
/// <param name="OffsetBytes">Where the magic is.</param>
/// <param name="LengthBytes">How long it is; 0 when libblkid does not say.</param>
public sealed record Signature(string Description, long OffsetBytes, int LengthBytes);
