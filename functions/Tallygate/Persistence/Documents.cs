namespace Tallygate.Persistence;

/// <summary>Typed blobs of gzipped JSON in one folder, for what is too large for a row.</summary>
internal sealed class Documents<T>(StorageAccount storage, string folder)
    where T : class
{
    private Azure.Storage.Blobs.BlobContainerClient Container => storage.Container(StorageNames.DetailsContainer);

    public async Task<T?> FindAsync(string name, CancellationToken cancel) => (await ReadAsync(name, cancel)).Value;

    public Task PutAsync(string name, T value, CancellationToken cancel) => Container.GetBlobClient($"{folder}/{name}").UploadAsync(Pack(value), overwrite: true, cancel);

    /// <summary>Changes a document without losing what another writer changes at the same time. One that stays the same is not written.</summary>
    public Task<T> UpdateAsync(string name, Func<T?, T> change, CancellationToken cancel) => Optimistic.RetryAsync(async () =>
    {
        var (before, version) = await ReadAsync(name, cancel);
        var (stored, after) = (StoredFormat.Write(before), change(before));
        await (StoredFormat.Write(after) == stored ? Task.CompletedTask : Container.GetBlobClient($"{folder}/{name}").ReplaceAsync(Pack(after), version, cancel));
        return after;
    });

    public Task DeleteAsync(string name, CancellationToken cancel) => Container.DeleteBlobIfExistsAsync($"{folder}/{name}", cancellationToken: cancel);

    /// <summary>The rest of each name that starts with the prefix, in order.</summary>
    public async Task<List<string>> NamesAsync(string prefix, CancellationToken cancel) =>
        [.. (await Container.ListAsync($"{folder}/{prefix}", cancel)).Select(blob => blob.Name[(folder.Length + 1 + prefix.Length)..])];

    private static BinaryData Pack(T value) => StoredFormat.Pack(new Envelope(StoredFormat.Version, value));

    private async Task<(T? Value, Azure.ETag? Version)> ReadAsync(string name, CancellationToken cancel)
    {
        if (await Container.GetBlobClient($"{folder}/{name}").FindAsync(cancel) is not { } blob)
        {
            return default;
        }

        var envelope = StoredFormat.Unpack<Envelope>(blob.Content);
        StoredFormat.Require(envelope.Format, $"The document {folder}/{name}");
        return (envelope.Data, blob.Details.ETag);
    }

    private sealed record Envelope(int Format, T Data);
}
