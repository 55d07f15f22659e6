namespace LogFs.Cleaner.Power;

/// <summary>Reads the kernel's power-supply class: see Documentation/ABI/testing/sysfs-class-power.</summary>
/// <param name="folder">Holds one folder for each supply.</param>
public sealed class PowerSupply(string folder = PowerSupply.SystemFolder)
{
    public const string SystemFolder = "/sys/class/power_supply";

    // The kernel's values are a few words. The bound is for a folder that is not sysfs.
    private const int MostValueChars = 64;

    /// <summary>Whether the machine is living off a battery now. One that has none is not.</summary>
    public bool IsOnBattery()
    {
        bool hasBattery = false, hasCharger = false, charges = false, discharges = false;

        // A supply whose scope is a device powers only that: a mouse, say.
        foreach (string supply in ListFolders(folder).Where(supply => Read(supply, "scope") != "Device"))
        {
            if (Read(supply, "type") is "Battery" or "UPS")
            {
                string? status = Read(supply, "status");
                bool isPresent = Read(supply, "present") != "0";
                hasBattery |= isPresent;
                charges |= isPresent && status == "Charging";
                discharges |= isPresent && status == "Discharging";
            }
            else if (Read(supply, "online") is { } online)
            {
                // Mains, wireless and every kind of USB. 1 is a fixed supply and 2 a programmable one.
                if (online is "1" or "2" && !GivesPower(supply))
                {
                    return false;
                }

                hasCharger = true;
            }
        }

        // A battery that is full or idle says nothing of the source; chargers that are all offline do.
        return hasBattery && !charges && (discharges || hasCharger);
    }

    /// <summary>
    /// A USB-C port may be online while it charges a phone. Nothing links a supply to its port, so all the ports of its
    /// controller must be sources. An empty port reads as a sink, and does not count. See sysfs-class-typec.
    /// </summary>
    private static bool GivesPower(string supply)
    {
        string[] roles =
        [
            .. from port in ListFolders(Path.Combine(supply, "device", "typec"))
               where Directory.Exists(Path.Combine(port, $"{Path.GetFileName(port)}-partner"))
               select Read(port, "power_role") ?? "",
        ];

        // The role in force is in brackets: "[source] sink".
        return roles.Length > 0 && roles.All(role => role.Contains("[source]", StringComparison.Ordinal));
    }

    private static string? Read(string supply, string attribute)
    {
        try
        {
            using var reader = new StreamReader(Path.Combine(supply, attribute));
            Span<char> text = stackalloc char[MostValueChars];
            return text[..reader.ReadBlock(text)].Trim().ToString();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // Every attribute is optional, a driver may answer ENODATA, and a supply may be unplugged as it is read.
            return null;
        }
    }

    private static string[] ListFolders(string parent)
    {
        try
        {
            return Directory.GetDirectories(parent);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
