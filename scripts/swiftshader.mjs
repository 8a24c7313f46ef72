import { existsSync } from 'node:fs';

const DRIVER = ['/usr/lib/chromium', '/usr/lib64/chromium-browser', '/opt/google/chrome']
  .map((folder) => `${folder}/vk_swiftshader_icd.json`)
  .find(existsSync);

/** What `findAdapter` gives. Without a GPU, this process and its children are first pointed at Chromium's SwiftShader. */
export async function findAnyAdapter(findAdapter) {
  const found = await findAdapter();
  if (found.adapter || !DRIVER) return found;
  process.env.VK_ICD_FILENAMES = DRIVER;
  return findAdapter();
}
