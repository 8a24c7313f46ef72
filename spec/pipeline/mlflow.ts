import { z } from 'zod';

/** A URL goes into run records, so it may have no user, password or query. */
export const MLFLOW_URL = /^https?:\/\/[^\s/@?#]+(\/[^\s@?#]*)?$/i;

export const MLFLOW_URL_PROBLEM =
  'must be a URL such as http://localhost:5000, with no password or query. Put credentials in MLFLOW_TRACKING_TOKEN, ' +
  'or in MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD.';

export const mlflowSchema = z.strictObject({
  url: z
    .string()
    .regex(MLFLOW_URL, MLFLOW_URL_PROBLEM)
    .optional()
    .describe('The tracking server. Default: MLFLOW_TRACKING_URI, where the run takes place.'),
  experiment: z.string().min(1).max(500).optional().describe("It is made if need be. Default: the pipeline's name."),
  register: z.boolean().default(true).describe("Whether the model also gets a version in MLflow's registry."),
});

export type MlflowSpec = z.infer<typeof mlflowSchema>;
