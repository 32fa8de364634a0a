using System.Text;
using Tallygate.Common;

namespace Tallygate.Logs.Reading;

/// <summary>Opens a log, whatever its compression, encoding and format.</summary>
internal static class LogFile
{
    private const int MostTitleLines = 50;

    /// <param name="name">What messages call it.</param>
    /// <param name="dates"><c>dmy</c> or <c>mdy</c>, for dates that could be either.</param>
    public static LogReader Open(Stream file, string name, LogNames names, string? dates = null)
    {
        try
        {
            var reader = IsParquet(file) ? new PypiParquetReader(file, names) : Detect(new Lines(Text(file)), names, dates);
            (reader.Name, reader.File) = (name, file);
            return reader;
        }
        catch (Exception error) when (Explain(error, name) is { } fault)
        {
            file.Dispose();
            throw fault;
        }
    }

    /// <summary>Null for an error that is not the file's.</summary>
    public static UserException? Explain(Exception error, string name) => error switch
    {
        UserException known => new($"{name}: {known.Message}"),
        InvalidDataException => new($"{name}: The gzip file is cut short or damaged. Nothing of it was counted."),
        _ => null,
    };

    /// <summary>The file unpacked, as UTF-8 with no byte-order mark.</summary>
    public static Stream Text(Stream file)
    {
        var (start, text) = Peek(file.GunzippedAsync(default).GetAwaiter().GetResult());
        var container = start switch
        {
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] => "a zip file or a workbook. Unpack it, or save it as CSV",
            [(byte)'B', (byte)'Z', (byte)'h', ..] or [0xFD, (byte)'7', ..] or [0x28, 0xB5, 0x2F, 0xFD, ..] or [0x1F, 0x8B, ..] or [(byte)'P', (byte)'A', (byte)'R', (byte)'1', ..] =>
                "packed in a way that cannot be read. Unpack it; only text may be gzipped, and once",
            _ => null,
        };
        if (container is not null)
        {
            throw new UserException($"It is {container}.");
        }

        if (TextFiles.EncodingOf(start) is not UTF8Encoding and var encoding)
        {
            (start, text) = Peek(Encoding.CreateTranscodingStream(text, Encoding.GetEncoding(encoding.CodePage), Encoding.UTF8));
        }

        text.ReadExactly(new byte[start.AsSpan().StartsWith(Encoding.UTF8.Preamble) ? 3 : 0]);
        return text;

        static (byte[] Start, Stream Whole) Peek(Stream stream) => stream.PeekAsync(4, default).GetAwaiter().GetResult();
    }

    public static bool IsParquet(Stream file)
    {
        if (!file.CanSeek)
        {
            return false;
        }

        var start = new byte[4];
        file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        file.Position = 0;
        return start.AsSpan().SequenceEqual("PAR1"u8);
    }

    private static LogReader Detect(Lines lines, LogNames names, string? dates)
    {
        try
        {
            var passed = new List<long>();
            while (passed.Count <= MostTitleLines && lines.Next(out var line))
            {
                if (line.Length <= Lines.LongestLine && (CloudFrontReader.For(line, lines, names) ?? CsvHeader.ReaderFor(line, lines, names, dates)) is { } headed)
                {
                    return headed;
                }

                if (new AccessLogReader(lines, names) is var access && access.Accepts(line))
                {
                    passed.ForEach(access.SkipTitle);
                    lines.Back();
                    return access;
                }

                passed.AddRange(line.Trim(" \t"u8) is [] or [(byte)'#', ..] ? [] : [lines.Number]);
            }

            // A log that has just been rotated is empty.
            return passed.Count == 0 ? new AccessLogReader(lines, names) : throw new UserException(
                $"Its format is not known{(passed.Count > MostTitleLines ? $", or it has over {MostTitleLines} lines above its header" : "")}. It can be an Apache, nginx or CloudFront log, CRAN's CSV, PyPI's Parquet, or a CSV with the columns date and downloads.");
        }
        catch
        {
            lines.Dispose();
            throw;
        }
    }
}
