using System.Collections.Concurrent;
using System.Diagnostics;

namespace Tallygate.EmptyWorker;

/// <summary>A wait of a few milliseconds. <c>Task.Delay</c> follows a coarse clock, and would overshoot it by about as much again.</summary>
internal sealed class Linger
{
    private const double HalfASleep = 0.5;

    private readonly BlockingCollection<(long Since, TaskCompletionSource Over)> _waiting = [];

    public Linger() => new Thread(EndEach) { IsBackground = true }.Start();

    public double Milliseconds { get; set; }

    public Task WaitAsync()
    {
        var over = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _waiting.Add((Stopwatch.GetTimestamp(), over));
        return over.Task;
    }

    private void EndEach()
    {
        foreach (var (since, over) in _waiting.GetConsumingEnumerable())
        {
            while (Stopwatch.GetElapsedTime(since).TotalMilliseconds < Milliseconds - HalfASleep)
            {
                Thread.Sleep(1);
            }

            over.SetResult();
        }
    }
}
