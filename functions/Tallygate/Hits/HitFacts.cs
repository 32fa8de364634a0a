namespace Tallygate.Hits;

internal static class HitFacts
{
    public static bool Succeeded(this Hit hit) => hit is { Completed: true, Status: >= 200 and < 400 and not 304 };

    public static string? Fact(this Hit hit, string name) => hit.Facts.GetValueOrDefault(name);

    public static Hit WithFact(this Hit hit, string name, string? value) => value is null ? hit : hit with { Facts = new Dictionary<string, string>(hit.Facts) { [name] = value } };
}
