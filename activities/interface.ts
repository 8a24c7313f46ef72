// Workflows may import the interface.ts files of activities/ and nothing else there. They hold types alone.

import type { EtlActivities } from './etl/interface.js';
import type { EvaluateActivities } from './evaluate/interface.js';
import type { ExploreActivities } from './explore/interface.js';
import type { PromoteActivities } from './promote/interface.js';
import type { RunActivities } from './run/interface.js';
import type { ScoreActivities } from './score/interface.js';
import type { TrainActivities } from './train/interface.js';
import type { TuneActivities } from './tune/interface.js';

/** Every step of a job. Each is idempotent, and takes and returns small JSON: references, never data. */
export type Activities = EtlActivities &
  ExploreActivities &
  ScoreActivities &
  EvaluateActivities &
  TrainActivities &
  TuneActivities &
  PromoteActivities &
  RunActivities;
