using Tallygate.Common;
using Tallygate.Counting;
using Tallygate.Counting.Rules;
using Tallygate.Hits;
using Tallygate.Hits.Archive;
using Tallygate.Logs;
using Tallygate.Logs.Filters;
using Tallygate.Packages;
using Tallygate.Persistence;

namespace Tallygate.Reports.Ranks;

/// <summary>Runs the filters over a gateway package's archived days, and keeps each result until the day changes.</summary>
internal sealed class GatewayFilters(ArchivedDays archived, ArchivedActions actions, HistoryReader histories, StorageAccount storage, TimeProvider time)
{
    /// <summary>The ip filter needs the downloads of a whole repository.</summary>
    public const LogFilters Applicable = LogFilters.Every & ~LogFilters.Ip;

    private const int MostDays = 31;
    private const int MostHits = 2_000_000;

    private readonly Documents<FilteredDay> days = new(storage, "filtered-days");

    public async Task<Ranking> FilterAsync(KnownPackage package, RankQuestion question, CancellationToken cancel)
    {
        if (question.Filters.HasFlag(LogFilters.Ip) && !question.Filters.HasFlag(LogFilters.All))
        {
            throw new UserException($"The ip filter needs the log of a whole repository, so it does not apply to {package.Id}.");
        }

        var period = question.Within(package.Total?.LastDay ?? time.Today(), MostDays);
        var (history, sum, lost) = (await histories.ReadAsync(package, Question.Everything with { From = period.First, To = period.Last }, cancel), new Population([]), new HashSet<DateOnly>());
        foreach (var (day, hits, files) in await archived.OfAsync(package, period, everyOrigin: false, cancel))
        {
            var (name, inputs) = ($"{package.Id.Key}/{day.Origin}/{day.Day.Iso()}", $"{hits} {history.Day(day.Day)?.Of(Audiences.All)}");
            var result = await days.FindAsync(name, cancel) is { } stored && stored.Inputs == inputs ? stored : null;
            if (result is null && files.Count > 0 && hits <= MostHits)
            {
                await days.PutAsync(name, result = new(inputs, await ReadAsync(day, files, cancel)), cancel);
            }

            sum.Add(result?.Counts ?? new([]));
            _ = result is null && lost.Add(day.Day);
        }

        var known = Days.Between(period.First, period.Last).ToLookup(day => history.Day(day) is not null && !lost.Contains(day) && history.Stored(day)?.Preferred(package.Source) != Origins.Table);
        return new(new(period, [.. known[true]], [.. known[false]], MayGrow: !known[true].All(day => history.IsComplete(new(day, day)))), [.. sum.Rank(question.Filters & Applicable, $"{package.Id.Source}/").Select(standing => standing with { Rank = null, Percentile = null })]);
    }

    private async Task<Population> ReadAsync(ArchiveDay day, List<ArchiveFile> files, CancellationToken cancel)
    {
        var downloads = new DownloadDays(new());
        foreach (var hour in await actions.HoursAsync(day, files, cancel))
        {
            await actions.ReadAsync(hour, Take, cancel);
        }

        return downloads.Filter(new(Applicable));

        void Take(Hit hit)
        {
            if (Actions.IsDownload(hit.Fact(DimensionNames.Action)))
            {
                downloads.Add(hit);
            }
        }
    }

    private sealed record FilteredDay(string Inputs, Population Counts);
}
