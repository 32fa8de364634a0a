using Tallygate.Common;
using Tallygate.Logs.Filters;

namespace Tallygate.Reports.Ranks;

/// <summary>The days and filters of a question about logs. With no date it is about the latest one.</summary>
internal sealed record RankQuestion(DateOnly? From, DateOnly? To, LogFilters Filters)
{
    /// <param name="own">The other parameters that the caller takes.</param>
    public static RankQuestion Parse(IQueryCollection query, LogFilters otherwise, params string[] own)
    {
        Question.RequireOnly(query, ["date", "from", "to", .. own]);
        var (from, to) = Periods.ParseRange(Question.Single(query, "from"), Question.Single(query, "to"));
        if (Question.Single(query, "date") is { } date)
        {
            var period = (from ?? to) is null ? Periods.Parse("date", date) : throw new UserException("Give 'date', or 'from' and 'to', and not both.");
            (from, to) = (period.First, period.Last);
        }

        return new(from, to, Question.Single(query, "filters") is { } filters ? FilterNames.Parse(filters) : otherwise);
    }

    public Period Within(DateOnly latest, int mostDays)
    {
        var last = To ?? Days.Later(From ?? latest, latest);
        return last.DayNumber - (From ?? last).DayNumber < mostDays ? new(From ?? last, last) : throw new UserException($"This is answered for {mostDays} days at most. Give a shorter period.");
    }
}

/// <summary>The days that an answer is made from.</summary>
/// <param name="Missing">Days of the period that have no log, or whose hits are gone.</param>
/// <param name="MayGrow">One of its days is not over, or not wholly counted.</param>
internal sealed record Coverage(Period Period, List<DateOnly> Days, List<DateOnly> Missing, bool MayGrow = false)
{
    public bool IsComplete => Missing.Count == 0 && !MayGrow;
}
