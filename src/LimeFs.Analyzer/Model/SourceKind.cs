namespace LimeFs.Analyzer.Model;

internal enum SourceKind
{
    /// <summary>A LimeFs image or device, read directly.</summary>
    Image,

    /// <summary>A mounted LimeFs, asked through its daemon.</summary>
    Mount,

    /// <summary>Any other filesystem, asked with the FIEMAP ioctl.</summary>
    Fiemap,
}
