/** A base class whose `this` is the object given to it, so that a subclass can add a private field to any object. */
class Given {
  constructor(target: object) {
    return target;
  }
}

export interface Slot<Owner, Value> {
  get(owner: Owner): Value | undefined;
  /** Sets it, once. */
  set(owner: Owner, value: Value): void;
}

/** Does what a `WeakMap` does, for short-lived objects, where its entries cost the collector a sixth of a chain's check. */
export function hiddenSlot<Owner extends object, Value>(): Slot<Owner, Value> {
  class Holder extends Given {
    readonly #value: Value;

    constructor(owner: Owner, value: Value) {
      super(owner);
      this.#value = value;
    }

    static get(this: void, owner: Owner): Value | undefined {
      return #value in owner ? owner.#value : undefined;
    }
  }
  return { get: Holder.get, set: (owner, value) => void new Holder(owner, value) };
}
