import { z } from 'zod';

// Zod would try `new Function` as schemas are made, which a page's Content Security Policy reports as a violation.
z.config({ jitless: true });
