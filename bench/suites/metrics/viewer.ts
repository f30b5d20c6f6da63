/** Stands in for a browser and Prometheus: reads the URL it was last sent, at once and each second. */
let timer: ReturnType<typeof setInterval> | undefined;

async function visit(url: string): Promise<void> {
  const read = (path: string) => fetch(url + path).then((response) => response.text());
  // The server closes when a run ends, maybe in the middle of a visit.
  const [page, metrics] = await Promise.all(['', 'metrics', 'health'].map(read)).catch(() => []);
  if (page?.includes('Job graph') && metrics?.includes('records_in_total')) process.send!('visit');
}

process.on('message', (url: string) => {
  clearInterval(timer);
  if (url === '') return;
  timer = setInterval(() => void visit(url), 1000);
  void visit(url);
});
process.on('disconnect', () => process.exit());
process.send!('ready');
