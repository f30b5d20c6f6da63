import { defineJob } from 'tidemark';
import stored from './stored.ts';

export default defineJob((env, params) => stored.build(env, params), { maxParallelism: 64 });
