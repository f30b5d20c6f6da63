export { serveDashboard, type Dashboard, type DashboardOptions } from './serve.ts';
