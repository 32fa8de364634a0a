using System.CommandLine;
using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using Tallygate.Access;
using Tallygate.Api;
using Tallygate.Cli.Serve;
using Tallygate.Common;

namespace Tallygate.Cli.Remote;

/// <summary>Calls a Tallygate server, and turns each way of failing into one message.</summary>
internal sealed class ServerClient(Uri address, string? token, string tokenOrigin) : IDisposable
{
    private const int MostMissedPolls = 60;
    private const int SecondsToAnswer = 100;
    private const int SlowestBytesPerSecond = 10_000;

    // A redirect could only come from a route that hides the API, and must not take the token along.
    private readonly HttpClient http = new(new SocketsHttpHandler { AllowAutoRedirect = false, UseProxy = !address.IsLoopback }) { BaseAddress = address, Timeout = Timeout.InfiniteTimeSpan };

    public Uri Address => address;

    /// <summary>Gives a command the options --server and --token, and an action that gets the client.</summary>
    public static Command Connect(Command command, Func<ParseResult, ServerClient, CancellationToken, Task<int>> action)
    {
        var server = new Option<string?>("--server") { Description = $"Default: TALLYGATE_SERVER, else http://127.0.0.1:{ServeCommand.DefaultPort}.", HelpName = "URL" };
        var token = new Option<string?>("--token") { Description = $"The admin token or an API token. Default: TALLYGATE_TOKEN, else for a local server the one in {DataFolder.Default}." };
        command.Add(server);
        command.Add(token);
        command.SetAction(async (parsed, cancel) =>
        {
            var text = parsed.GetValue(server) ?? Variable("TALLYGATE_SERVER") ?? $"http://127.0.0.1:{ServeCommand.DefaultPort}";
            if (!Uri.TryCreate(text, UriKind.Absolute, out var address) || address.Scheme is not ("http" or "https"))
            {
                throw new UserException($"{Words.Quote(text)} is not a server's address. Give one such as https://get.example.org.");
            }

            var file = DataFolder.TokenFile(DataFolder.Default);
            var given = parsed.GetValue(token) ?? Variable("TALLYGATE_TOKEN");
            var secret = given ?? (address.IsLoopback && File.Exists(file) ? await File.ReadAllTextAsync(file, cancel) : null);
            using var client = new ServerClient(address, secret?.Trim(), given is null ? $" in {file}" : "");
            return await action(parsed, client, cancel);
        });
        return command;
    }

    public Task<T> GetAsync<T>(string path, CancellationToken cancel) => SendAsync<T>(HttpMethod.Get, path, null, cancel);

    public Task<T> PostAsync<T>(string path, object? body, CancellationToken cancel) =>
        SendAsync<T>(HttpMethod.Post, path, new StringContent(JsonSerializer.Serialize(body, ApiJson.Options), null, "application/json"), cancel);

    public async Task<T> SendAsync<T>(HttpMethod method, string path, HttpContent? body, CancellationToken cancel, params (string Name, string Value)[] headers)
    {
        using var response = await OpenAsync(method, path, body, cancel, headers);
        try
        {
            return await response.Content.ReadFromJsonAsync<T>(ApiJson.Options, cancel) ?? throw new JsonException();
        }
        catch (JsonException)
        {
            throw new UserException($"{address} answers, but not as a Tallygate server does.");
        }
        catch (IOException error)
        {
            throw Unreachable(error);
        }
    }

    /// <summary>Returns once the headers of a successful answer are there.</summary>
    public async Task<HttpResponseMessage> OpenAsync(HttpMethod method, string path, HttpContent? body, CancellationToken cancel, params (string Name, string Value)[] headers)
    {
        using var request = new HttpRequestMessage(method, path) { Content = body };
        foreach (var (name, value) in token is null ? headers : [.. headers, ("Authorization", $"Bearer {token}")])
        {
            request.Headers.TryAddWithoutValidation(name, value);
        }

        try
        {
            using var deadline = new Deadline(TimeProvider.System, TimeSpan.FromSeconds(SecondsToAnswer + ((body?.Headers.ContentLength ?? 0) / SlowestBytesPerSecond)), cancel);
            var response = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, deadline.Token);
            return response.IsSuccessStatusCode ? response : throw await RefusalAsync(response, cancel);
        }
        catch (Exception error) when (error is HttpRequestException or IOException or JsonException || (error is OperationCanceledException && !cancel.IsCancellationRequested))
        {
            throw Unreachable(error);
        }
    }

    /// <summary>Asks again after a moment. A job outlives a restart of the server, so the wait does too.</summary>
    public async Task<T> PollAsync<T>(string url, CancellationToken cancel)
    {
        for (var missed = 0; ; missed++)
        {
            await Task.Delay(500, cancel);
            try
            {
                return await GetAsync<T>(url, cancel);
            }
            catch (UserException error) when (error.Status >= 500 && missed < MostMissedPolls)
            {
                await Console.Error.WriteAsync(missed == 0 ? "The server does not answer; waiting for it.\n" : "");
            }
        }
    }

    public void Dispose() => http.Dispose();

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private UserException Unreachable(Exception error) => new(
        $"No Tallygate server answers at {address} ({(error is OperationCanceledException ? "It took too long" : error.GetBaseException().Message.TrimEnd('.'))}). Start one with 'tallygate serve', or name one with --server.",
        (int)HttpStatusCode.ServiceUnavailable);

    private async Task<UserException> RefusalAsync(HttpResponseMessage response, CancellationToken cancel)
    {
        var status = (int)response.StatusCode;
        var said = response.Content.Headers.ContentType?.MediaType == "application/problem+json" ? (await response.Content.ReadFromJsonAsync<Problem>(ApiJson.Options, cancel))?.Detail : null;

        // Only the server knows when it has no token at all.
        var detail = response.StatusCode == HttpStatusCode.Unauthorized && said?.Contains("Tallygate__AdminToken", StringComparison.Ordinal) != true
            ? $"The {(token?.StartsWith(ApiTokens.Prefix, StringComparison.Ordinal) == true ? "API token is wrong, expired or revoked" : $"admin token{(token is null ? " is missing" : $"{tokenOrigin} is wrong for this server")}")}. Give it with --token or TALLYGATE_TOKEN."
            : said;
        return new UserException(detail is null ? $"{address} answered {status}, and not as a Tallygate server does." : string.Join('\n', detail.Split('\n').Select(Words.Printable)), status);
    }

    private sealed record Problem(string? Detail);
}
