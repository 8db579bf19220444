import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { type Attention, ATTENTION_KINDS } from '../../../shared/api/admin/operations/services.ts';
import type { OutgoingResponse } from './server.ts';

/** One service's Prometheus metrics. No label holds a person or an address. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly registers = [this.registry];
  private readonly gauges = new Map<string, Gauge>();

  readonly requests = new Histogram({
    name: 'procura_request_seconds',
    help: 'Time until the head of a reply, long polls included.',
    labelNames: ['status'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2, 10],
    registers: this.registers,
  });
  readonly decisions = new Counter({
    name: 'procura_decisions_total',
    help: 'Decisions of the PEP.',
    labelNames: ['outcome'],
    registers: this.registers,
  });
  readonly folded = new Counter({
    name: 'procura_refusals_folded_total',
    help: 'Refusals of unknown keys that were counted, and not logged one by one.',
    registers: this.registers,
  });

  private readonly attention = new Gauge({
    name: 'procura_needs_attention',
    help: 'What stops working unless someone acts. "procura admin status" lists it.',
    labelNames: ['kind'],
    registers: this.registers,
  });

  async report(figures: Record<string, number>, attention: readonly Attention[]): Promise<OutgoingResponse> {
    for (const kind of ATTENTION_KINDS)
      this.attention.set({ kind }, attention.filter((item) => item.kind === kind).length);
    for (const [name, value] of Object.entries({
      ...figures,
      resident_memory_bytes: process.memoryUsage.rss(),
    })) {
      const gauge =
        this.gauges.get(name) ??
        new Gauge({ name: `procura_${name}`, help: name.replaceAll('_', ' '), registers: this.registers });
      this.gauges.set(name, gauge);
      gauge.set(value);
    }
    return {
      status: 200,
      headers: { 'content-type': this.registry.contentType },
      body: Buffer.from(await this.registry.metrics()),
    };
  }
}
