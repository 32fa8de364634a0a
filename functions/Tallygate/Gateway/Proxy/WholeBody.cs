using Microsoft.AspNetCore.WebUtilities;
using Tallygate.Common;

namespace Tallygate.Gateway.Proxy;

internal static class WholeBody
{
    // Self-extracting installers are scripts of 100 MB and more. An Azure instance has 800 MB of temporary disk.
    private const long MostBytes = 256 * 1024 * 1024;
    private const int MostInMemory = 256 * 1024;

    /// <summary>Reads a body to its end before anything is sent. What does not fit in memory waits in a temporary file.</summary>
    public static async Task<Stream> ReadAsync(HttpContent content, HttpResponse owner, Deadline silence)
    {
        var tooLarge = new RefusalException(StatusCodes.Status502BadGateway, "a script or a pinned file may have 256 MB at most");
        if (content.Headers.ContentLength > MostBytes)
        {
            throw tooLarge;
        }

        var whole = new FileBufferingReadStream(await content.ReadAsStreamAsync(silence.Token), MostInMemory, null, Path.GetTempPath);
        owner.RegisterForDisposeAsync(whole);
        var chunk = new byte[16 * 1024];
        for (; await whole.ReadAsync(chunk, silence.Token) > 0; silence.Renew())
        {
            if (whole.Length > MostBytes)
            {
                throw tooLarge;
            }
        }

        whole.Position = 0;
        return whole;
    }
}
