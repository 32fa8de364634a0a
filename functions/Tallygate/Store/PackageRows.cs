using Tallygate.Common;
using Tallygate.Packages;
using Tallygate.Persistence;

namespace Tallygate.Store;

/// <summary>The three kinds of row in a package's partition, and their keys.</summary>
internal sealed class PackageRows(StorageAccount storage, PackageId package)
{
    public const string TotalKey = "TOTAL:";

    private const string MonthPrefix = "MONTH:";

    public Rows<TotalRecord> Total { get; } = new(storage, package.Key, StorageNames.RecordsTable);

    public Rows<MonthRecord> Months { get; } = new(storage, package.Key, StorageNames.RecordsTable);

    public Rows<OriginFigures> Days { get; } = new(storage, package.Key, StorageNames.RecordsTable);

    public static string MonthKey(DateOnly month) => MonthPrefix + month.IsoMonth();

    public static string DayKey(DateOnly day) => "DAY:" + day.Iso();
}
