using Microsoft.Extensions.Caching.Memory;
using Tallygate.Access;
using Tallygate.Common;
using Tallygate.Counting;
using Tallygate.Logs;
using Tallygate.Logs.Filters;
using Tallygate.Logs.Populations;

namespace Tallygate.Reports.Ranks;

/// <param name="Standings">Best first; those of which nothing remains come last, with no rank.</param>
internal sealed record Ranking(Coverage Coverage, List<Standing> Standings)
{
    /// <summary>How many have a rank, those that are hidden from the caller included.</summary>
    public int Ranked { get; } = Standings.Count(standing => standing.Rank is not null);

    public IEnumerable<Standing> WithRank() => Standings.Where(standing => standing.Rank is not null);
}

/// <summary>Answers from the populations of a repository's logs.</summary>
internal sealed class Rankings(PopulationStore store, Visibility visibility, TimeProvider time) : IDisposable
{
    private const int MostDays = 366;

    // In packages. Badges ask the same of the latest day again and again.
    private readonly MemoryCache recent = new(new MemoryCacheOptions { SizeLimit = 100_000 });

    public static IReadOnlyList<string> Sources { get; } = [PathMatcher.Cran, PathMatcher.Bioconductor];

    public async Task<bool> HasLogsAsync(string source, CancellationToken cancel) => Sources.Contains(source) && (await store.DaysAsync(source, cancel)).Count > 0;

    public async Task<Ranking> RankAsync(string source, RankQuestion question, CancellationToken cancel)
    {
        var (coverage, stamp) = await CoverAsync(source, question, cancel);
        var key = (source, coverage.Period, coverage.Missing.Count, question.Filters, stamp);
        if (recent.Get<Ranking>(key) is { } known)
        {
            return await VisibleAsync(known);
        }

        var sum = new Population([]);
        foreach (var day in coverage.Days)
        {
            sum.Add(await store.ReadAsync(source, day, cancel));
        }

        return await VisibleAsync(recent.Set(key, new Ranking(coverage, sum.Rank(question.Filters, $"{source}/")), new MemoryCacheEntryOptions { Size = sum.Packages.Count, SlidingExpiration = TimeSpan.FromMinutes(10) }));
    }

    /// <param name="package">Null for all downloads.</param>
    public async Task<(Coverage Coverage, List<BreakdownRow> Rows)> CountriesAsync(string source, string? package, RankQuestion question, CancellationToken cancel)
    {
        var sight = await visibility.SightAsync();
        return await SumAsync(
            source, question, day => day.Where(one => one.Key == (package ?? one.Key) && sight.Sees(new($"{source}/{one.Key}"))).SelectMany(one => one.Value).Select(place => (place.Key is "" ? Dimensions.Unknown : place.Key, place.Value)), cancel);
    }

    public async Task<Ranking> OfCountryAsync(string source, string country, RankQuestion question, CancellationToken cancel)
    {
        var code = question.Filters != LogFilters.None ? throw new UserException("Countries are counted with no filter. Leave 'filters' out.")
            : country.Equals(Dimensions.Unknown, StringComparison.OrdinalIgnoreCase) ? ""
            : country.Length == 2 ? country.ToUpperInvariant() : throw new UserException($"{Words.Quote(country)} is no country. Give its two letters, such as DE, or unknown.");
        var (coverage, rows) = await SumAsync(source, question, day => day.Where(package => package.Value.ContainsKey(code)).Select(package => (package.Key, package.Value[code])), cancel);
        return await VisibleAsync(new(coverage, new Population(rows.ToDictionary(row => row.Value, row => new PackageCounts(new() { [0] = row.Count }))).Rank(LogFilters.None, $"{source}/")));
    }

    /// <summary>Some packages' downloads on each of the days, after the filters.</summary>
    public async Task<List<long[]>> DailyAsync(string source, IReadOnlyList<string> packages, IEnumerable<DateOnly> days, LogFilters filters, CancellationToken cancel) =>
        await days.ToAsyncEnumerable().Select(async (DateOnly day, CancellationToken _) => await store.ReadAsync(source, day, cancel))
            .Select(day => packages.Select(name => day.Packages.GetValueOrDefault(name)?.Marks.Where(mark => (mark.Key & (int)filters) == 0).Sum(mark => mark.Value) ?? 0).ToArray()).ToListAsync(cancel);

    /// <exception cref="UserException">404 when no day of the period has a log.</exception>
    public async Task<(Coverage Coverage, DateTime Stamp)> CoverAsync(string source, RankQuestion question, CancellationToken cancel)
    {
        var logged = Sources.Contains(source) ? await store.DaysAsync(source, cancel) : throw new UserException($"Ranks come from the log of a whole repository: cran or bioconductor, and not {Words.Quote(source)}.");
        var period = question.Within(logged.Count > 0 ? logged.Keys.Last() : time.Today(), MostDays);
        var days = Days.Between(period.First, period.Last).ToLookup(logged.ContainsKey);
        if (days[true].Any())
        {
            return (new(period, [.. days[true]], [.. days[false]], MayGrow: days[true].Contains(time.Today())), days[true].Max(day => logged[day].Stored));
        }

        var due = period.First.AddDays(1).Start().AddHours(17);
        var latest = logged.Count > 0 ? $"The latest is of {logged.Keys.Last().Iso()}." : $"Import one{(source == PathMatcher.Cran ? ", or set Tallygate__CranLogsFrom" : "")}.";
        throw source == PathMatcher.Cran && (question.From ?? question.To) is not null && due > time.UtcNow()
            ? new UserException($"CRAN's log of {period.First.Iso()} is not posted yet. It is due by {Words.Time(due)}. {latest}", StatusCodes.Status404NotFound) { Details = { ["due"] = due } }
            : new UserException($"No {source} log {(logged.Count > 0 ? $"of {period.Text()} " : "")}has been imported. {latest}", StatusCodes.Status404NotFound);
    }

    public void Dispose() => recent.Dispose();

    // The others keep their ranks.
    private async Task<Ranking> VisibleAsync(Ranking ranking) =>
        await visibility.SightAsync() is { SeesAll: false } sight ? ranking with { Standings = ranking.Standings.FindAll(standing => sight.Sees(new(standing.Package))) } : ranking;

    private async Task<(Coverage, List<BreakdownRow>)> SumAsync(
        string source, RankQuestion question, Func<Dictionary<string, Dictionary<string, long>>, IEnumerable<(string Key, long Count)>> pick, CancellationToken cancel)
    {
        var (coverage, sums) = ((await CoverAsync(source, question, cancel)).Coverage, new Dictionary<string, long>());
        foreach (var day in coverage.Days)
        {
            foreach (var (key, count) in pick(await store.CountriesAsync(source, day, cancel)))
            {
                sums[key] = sums.GetValueOrDefault(key) + count;
            }
        }

        return (coverage, [.. sums.OrderByDescending(sum => sum.Value).ThenBy(sum => sum.Key, StringComparer.Ordinal).Select(sum => new BreakdownRow(sum.Key, sum.Value, null))]);
    }
}
