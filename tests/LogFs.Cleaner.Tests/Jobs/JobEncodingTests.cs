using LogFs.Cleaner.Jobs;
using LogFs.Cleaner.Reporting;

namespace LogFs.Cleaner.Tests.Jobs;

public sealed class JobEncodingTests
{
    [Fact]
    public void A_jobs_request_and_report_survive_their_encoding()
    {
        var options = new CleaningOptions
        {
            Strategy = CleaningStrategy.Plug,
            FreeBytes = 0,
            MemoryBytes = 8192,
            OnBattery = true,
            Online = true,
        };
        var report = new CleaningReport(
            CleaningStrategy.Compact, "why", 1, 2, 3, 4,
            new(5, 6, 7, 8, 9.5), new(10, 11, 12, 13, 14), new(15, 16, 17, 18, 19));
        var progress = new CleaningProgress(0.25, 20);

        Assert.All(
            [options, options with { FreeBytes = null, DryRun = true }],
            sent => Assert.Equal(sent, JobEncoding.DecodeRequest(JobEncoding.EncodeRequest(sent))));
        Assert.All(
            [null, report, report with { Strategy = null }],
            sent => Assert.Equal((progress, sent), JobEncoding.DecodeStatus(JobEncoding.EncodeStatus(progress, sent))));
    }

    [Fact]
    public void A_choice_of_files_survives_and_is_no_request_that_an_older_daemon_would_take()
    {
        byte[] request = JobEncoding.EncodeRequest(new CleaningOptions { Inodes = [7, 1L << 40], WorstFiles = 3 });

        Assert.Equal([7, 1L << 40], JobEncoding.DecodeRequest(request).Inodes);
        Assert.Equal(3, JobEncoding.DecodeRequest(request).WorstFiles);
        Assert.NotEqual(JobEncoding.EncodeRequest(new CleaningOptions())[0], request[0]);
    }
}
