using System.Buffers;
using System.Text.Json;
using CsCheck;
using LimeFs.Format.Text;
using LimeFs.Testing.Processes;

namespace LimeFs.Format.Tests.Text;

public sealed class NameTextTests
{
    [Fact]
    public void Terminal_text_keeps_letters_and_escapes_the_rest()
    {
        Assert.Equal("Café 映画.ts", NameText.ForTerminal("Café 映画.ts"u8));
        byte[] name = [.. "\e[2J\n\u009b\u202e\\x41"u8, 0xff];
        Assert.Equal(@"\x1b[2J\x0a\xc2\x9b\xe2\x80\xae\\x41\xff", NameText.ForTerminal(name));
    }

    [Fact]
    public void A_message_that_holds_an_escaped_name_is_not_escaped_again()
    {
        string once = NameText.ForTerminal("a\\b\n"u8);
        Assert.Equal(once, NameText.ForTerminal(once));
    }

    [Fact]
    public void Any_name_can_be_recovered_from_json() => Gen.OneOf(Gen.Byte.Array, Gen.Byte[0, 127].Array).ForAll(
        name =>
        {
            var output = new ArrayBufferWriter<byte>();
            using (var json = new Utf8JsonWriter(output))
            {
                json.WriteStartObject();
                json.WriteName("path", name);
                json.WriteEndObject();
            }

            Assert.False(output.WrittenSpan.ContainsAnyExceptInRange((byte)' ', (byte)'~'));
            Assert.Equal(name, JsonElement.Parse(output.WrittenSpan).GetName("path"));
        });
}
