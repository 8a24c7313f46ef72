// Fastify with nothing to do: no key, no metrics and no model.
import Fastify from 'fastify';

const app = Fastify();
app.all('/', (_request, reply) => {
  reply.send('');
});
console.log(JSON.stringify({ url: await app.listen({ host: '127.0.0.1', port: 0 }) }));
