using LimeFs.Testing.Processes;
using LogFs.Cleaner.Power;

namespace LogFs.Cleaner.Tests.Power;

public sealed class PowerSupplyTests
{
    private const string Mouse = "type=Battery scope=Device status=Discharging online=1";

    [Theory]
    [InlineData(false)]
    [InlineData(false, "type=Mains online=0")]
    [InlineData(false, Mouse)]
    [InlineData(true, Mouse, "type=Battery status=Discharging")]
    [InlineData(true, "type=USB scope=Device online=1", "type=Battery scope=System status=Discharging")]
    [InlineData(false, "type=Battery scope=Device status=Discharging", "type=Mains online=1",
        "type=Battery status=Full")]
    [InlineData(true, "type=Battery scope=Device status=Charging", "type=Battery status=Discharging")]
    [InlineData(false, "type=Mains online=1", "type=Battery status=Not_charging")]
    [InlineData(false, "type=Mains online=1", "type=Battery status=Discharging")]
    [InlineData(true, "type=Mains online=0", "type=Battery status=Discharging")]
    [InlineData(true, "type=Mains online=0", "type=Battery status=Full")]
    [InlineData(true, "type=Mains online=0", "type=Battery status=Unknown")]
    [InlineData(false, "type=Mains online=0", "type=Battery present=0 status=Unknown")]
    [InlineData(false, "type=Mains online=0", "type=USB online=1", "type=Battery status=Full")]
    [InlineData(false, "type=USB_PD online=2", "type=Battery status=Not_charging")]
    [InlineData(false, "type=Wireless online=1", "type=Battery")]
    [InlineData(false, "type=Battery status=Charging")]
    [InlineData(false, "type=Battery status=Full")]
    [InlineData(true, "type=Battery status=Full", "type=Battery status=Discharging")]
    [InlineData(false, "type=Battery status=Charging", "type=Battery status=Not_charging", "type=Mains online=0")]
    [InlineData(true, "type=Battery online=1 status=Discharging")]
    [InlineData(true, "type=UPS status=Discharging")]
    [InlineData(false, "type=UPS status=Full")]
    [InlineData(true, "capacity=5", "type=Battery status=Discharging")]
    public void The_source_follows_from_all_the_supplies(bool onBattery, params string[] supplies)
    {
        using var folder = new TempFolder();
        foreach (var (index, supply) in supplies.Index())
        {
            string path = Directory.CreateDirectory(Path.Combine(folder.Path, $"supply{index}")).FullName;
            foreach (string[] attribute in supply.Split(' ').Select(attribute => attribute.Split('=')))
            {
                string value = attribute[1].Replace("Not_", "Not ", StringComparison.Ordinal);
                File.WriteAllText(Path.Combine(path, attribute[0]), value + "\n");
            }
        }

        Assert.Equal(onBattery, new PowerSupply(folder.Path).IsOnBattery());
    }

    [Theory]
    [InlineData(true, "[source] sink")]
    [InlineData(true, "[source]", null)]
    [InlineData(false, "source [sink]")]
    [InlineData(false, "[source] sink", "source [sink]")]
    [InlineData(false, null, null)]
    public void A_usb_c_port_that_gives_power_is_no_charger(bool onBattery, params string?[] rolesOfPluggedPorts)
    {
        using var folder = new TempFolder();
        void Put(string path, string value)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(folder[path])!);
            File.WriteAllText(folder[path], value + "\n");
        }

        Put("class/BAT0/type", "Battery");
        Put("class/BAT0/status", "Discharging");
        Put("class/ucsi-source-psy-USBC000:001/type", "USB");
        Put("class/ucsi-source-psy-USBC000:001/online", "1");
        Directory.CreateSymbolicLink(folder["class/ucsi-source-psy-USBC000:001/device"], folder["USBC000:00"]);
        foreach (var (index, role) in rolesOfPluggedPorts.Index())
        {
            Put($"USBC000:00/typec/port{index}/power_role", role ?? "source [sink]");
            if (role is not null)
            {
                Put($"USBC000:00/typec/port{index}/port{index}-partner/accessory_mode", "none");
            }
        }

        Assert.Equal(onBattery, new PowerSupply(folder["class"]).IsOnBattery());
    }

    [Fact]
    public void A_kernel_without_the_class_has_no_battery()
    {
        using var folder = new TempFolder();

        Assert.False(new PowerSupply(Path.Combine(folder.Path, "power_supply")).IsOnBattery());
    }
}
