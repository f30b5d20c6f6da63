import { testPlantedBugs } from './planted-suite.ts';

testPlantedBugs(Array.from({ length: 20 }, (_, i) => i + 1));
