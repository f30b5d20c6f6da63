/** The whole page is made here on the server. The browser only asks for it again each second. */
import type { JobMetrics } from 'tidemark';
import type { JobWatch } from '../job-watch.ts';
import { charts } from './charts.ts';
import { count, duration, moment } from './format.ts';
import { graph } from './graph.ts';
import { markup, type Content, type Markup } from './markup.ts';
import { checkpointHistory, operatorTable, ownMetricsTable, problemList } from './tables.ts';

export function renderPage(watch: JobWatch): string {
  const { status, latest: job } = watch;
  const now = job?.time ?? Date.now();
  const problems = card('Errors and warnings', problemList(watch, now));
  return markup`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>Tidemark: ${status}</title>
  <link rel="icon" href="icon.svg">
  <link rel="stylesheet" href="dashboard.css">
  <script type="module" src="dashboard.js"></script>
</head>
<body>
  <p id="offline" role="alert" hidden>The job does not answer. Its process has ended or is too busy. This is the last reading.</p>
  <main>
    <header>
      <h1><img src="icon.svg" alt="" width="24" height="24">Tidemark</h1>
      <span id="status" class="pill ${status}">${status}</span>
      <span class="quiet">${job && `${several(job.restarts, 'restart')} · ${several(job.checkpoints, 'checkpoint')} · ${moment(now, now)} UTC`}</span>
      <nav><a href="metrics">metrics</a><a href="health">health</a></nav>
    </header>
    ${job ? overview(watch, job, problems) : problems}
  </main>
</body>
</html>`.text;
}

function overview(watch: JobWatch, job: JobMetrics, problems: Content): Markup {
  return markup`<div class="stalls">${stalls(job)}</div>
    <div class="columns">
      <div class="stack">
        ${card('Job graph', graph(watch, job))}
        ${problems}
      </div>
      <div class="stack">
        ${charts(watch.samples, job.status === 'running')}
        ${card('Checkpoints', checkpointHistory(watch, job.time))}
      </div>
    </div>
    ${card('Operators', operatorTable(job))}
    ${card("The job's own metrics", ownMetricsTable(job))}`;
}

/** One notice for each input that holds event time, at the first operator that waits for it. */
function stalls({ operators }: JobMetrics): Content {
  return operators.map((holder) => {
    const waiter = operators.find(({ stall }) => stall?.heldBy === holder.id);
    if (!waiter?.stall) return false;
    return markup`<section class="stall">
      <h2>Event time has stood still for ${duration(Math.round(waiter.stall.duration / 1000) * 1000)} at “${waiter.name}”</h2>
      <p>${waiter.stall.explanation}</p>
    </section>`;
  });
}

function card(title: string, content: Content): Content {
  return content && markup`<section class="card"><h2>${title}</h2>${content}</section>`;
}

const several = (number: number, thing: string) =>
  `${count(number)} ${thing}${number === 1 ? '' : 's'}`;
