import type { TaskName } from '../../spec/models/tasks.js';
import type { Task } from '../core/task.js';
import { classification } from './classification/index.js';
import { clustering } from './clustering/index.js';
import { recommendation } from './recommendation/index.js';
import { regression } from './regression/index.js';

export const TASK_BY_NAME: Record<TaskName, Task> = { classification, regression, clustering, recommendation };
