// Fills graphile-worker's queue at DATABASE_URL, drains it and prints the jobs per second.
// The arguments are the number of jobs, a job's JSON payload, and "default" or "batched".
const { Logger, makeWorkerUtils, run } = require("graphile-worker");

const [jobs, payload, mode] = process.argv.slice(2);
const options = {
  connectionString: process.env.DATABASE_URL,
  schema: "bench_graphile",
  logger: new Logger(() => () => {}),
};
const batching = { localQueue: { size: 500 }, completeJobBatchDelay: 0, failJobBatchDelay: 0 };

async function main() {
  const utils = await makeWorkerUtils(options);
  await utils.migrate();
  await utils.withPgClient(async (client) => {
    await client.query("TRUNCATE bench_graphile._private_jobs");
    await client.query(
      "SELECT bench_graphile.add_job('event', $1::json) IS NULL FROM generate_series(1, $2)",
      [payload, jobs],
    );
    await client.query("ANALYZE bench_graphile._private_jobs");
  });
  await utils.release();

  let started;
  let left = Number(jobs);
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));
  const event = () => {
    started ??= performance.now();
    if (--left === 0) finish();
  };
  const preset = { worker: mode === "batched" ? batching : {} };
  const runner = await run({ ...options, concurrency: 16, maxPoolSize: 18, taskList: { event }, preset });
  await finished;
  console.log((jobs * 1000) / (performance.now() - started));
  await runner.stop();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
