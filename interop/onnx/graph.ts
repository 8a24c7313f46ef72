// Builds an ONNX graph. The numbers of fields and types are those of onnx.proto.
import { EmberlineError } from '../../spec/errors.js';
import { message } from './protobuf.js';

export const DataType = { float: 1, uint8: 2, int64: 7, string: 8, bool: 9, double: 11 } as const;
const AttributeType = { int: 2, tensor: 4, ints: 7 };

/** `TreeEnsemble` came with these, in ONNX 1.16. */
const [IR_VERSION, OPSET, ML_OPSET] = [10, 21, 5];
const ML_DOMAIN = 'ai.onnx.ml';
const ML_OPERATORS = ['LabelEncoder', 'TreeEnsemble'];

/** The name of a value in the graph. */
export type Tensor = string;
/** A number stands for a constant double. */
export type Operand = Tensor | number;
export type Constant = Float64Array | BigInt64Array | Uint8Array | readonly string[];
type Attributes = Record<string, number | number[] | { tensor: Constant } | undefined>;

export interface Port {
  name: string;
  type: 'double' | 'string';
  /** The size of each axis after that of the rows. */
  shape: number[];
}

export function cannotExpress(what: string, mend: string): EmberlineError {
  return new EmberlineError('UNSUPPORTED', `The ONNX export cannot express ${what}. ${mend}`);
}

export const int64s = (values: readonly number[]): BigInt64Array =>
  BigInt64Array.from(values, (value) => BigInt(value));

function tensorMessage(values: Constant, shape = [values.length], name?: string): Uint8Array {
  if (!ArrayBuffer.isView(values)) return message({ 1: shape, 2: DataType.string, 6: values, 8: name });
  const type = values instanceof Float64Array ? 'double' : values instanceof Uint8Array ? 'uint8' : 'int64';
  return message({
    1: shape,
    2: DataType[type],
    8: name,
    9: new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
  });
}

function attributeMessage(name: string, value: NonNullable<Attributes[string]>): Uint8Array {
  if (typeof value === 'number') return message({ 1: name, 3: value, 20: AttributeType.int });
  if (Array.isArray(value)) return message({ 1: name, 8: value, 20: AttributeType.ints });
  return message({ 1: name, 5: tensorMessage(value.tensor), 20: AttributeType.tensor });
}

function portMessage({ name, type, shape }: Port): Uint8Array {
  const axes = [message({ 2: 'N' }), ...shape.map((size) => message({ 1: size }))];
  return message({ 1: name, 2: message({ 1: message({ 1: DataType[type], 2: message({ 1: axes }) }) }) });
}

/** Unless it says otherwise, a tensor has two axes, and the first is the rows. */
export class Graph {
  /** Each is true in the rows that Emberline would skip or refuse. */
  readonly unscorable: Tensor[] = [];
  private readonly nodes: Uint8Array[] = [];
  private readonly constants: Uint8Array[] = [];
  private readonly outputs: Port[] = [];
  private readonly scalars = new Map<number, Tensor>();
  private readonly taken: Set<string>;

  constructor(
    private readonly inputs: Port[],
    outputNames: string[],
  ) {
    this.taken = new Set([...inputs.map(({ name }) => name), ...outputNames]);
  }

  op(type: string, operands: Operand[], attributes: Attributes = {}, output = this.freshName(type)): Tensor {
    const inputs = operands.map((operand) => (typeof operand === 'number' ? this.scalar(operand) : operand));
    const encoded = Object.entries(attributes).flatMap(([name, value]) =>
      value === undefined ? [] : [attributeMessage(name, value)],
    );
    const domain = ML_OPERATORS.includes(type) ? ML_DOMAIN : undefined;
    this.nodes.push(message({ 1: inputs, 2: output, 3: output, 4: type, 5: encoded, 7: domain }));
    return output;
  }

  /** It has one axis, unless `shape` gives others. */
  constant(values: Constant, shape?: number[]): Tensor {
    const name = this.freshName('constant');
    this.constants.push(tensorMessage(values, shape, name));
    return name;
  }

  cast(tensor: Tensor, type: keyof typeof DataType): Tensor {
    return this.op('Cast', [tensor], { to: DataType[type] });
  }

  where(condition: Tensor, ifTrue: Operand, ifFalse: Operand): Tensor {
    return this.op('Where', [condition, ifTrue, ifFalse]);
  }

  /** For an operator that takes the axis of a row's values as its second operand, such as `ReduceSum` or `Squeeze`. */
  alongRows(type: string, tensor: Tensor): Tensor {
    return this.op(type, [tensor, this.constant(int64s([1]))]);
  }

  /** Applies an operator of two operands to the first two tensors, then to that and the third, and so on. */
  fold(type: string, tensors: Tensor[]): Tensor {
    return tensors.reduce((left, right) => this.op(type, [left, right]));
  }

  concat(tensors: Tensor[]): Tensor {
    return tensors.length === 1 ? tensors[0] : this.op('Concat', tensors, { axis: 1 });
  }

  columns(tensor: Tensor, indices: readonly number[]): Tensor {
    return this.op('Gather', [tensor, this.constant(int64s(indices))], { axis: 1 });
  }

  /** `table[index]` for each of the int64 `indices`. */
  lookUp(table: Constant, indices: Tensor): Tensor {
    return this.op('Gather', [this.constant(table), indices]);
  }

  /** Each value's place among `keys` as an int64, or `keys.length` where it is none of them. */
  placeAmong(keys: Float64Array | readonly string[], tensor: Tensor): Tensor {
    // The operator needs a key, so an empty list gets one that is as good as absent.
    const some = keys.length > 0 ? keys : Array.isArray(keys) ? [''] : Float64Array.of(0);
    return this.op('LabelEncoder', [tensor], {
      keys_tensor: { tensor: some },
      values_tensor: { tensor: int64s([...some.keys()]) },
      default_tensor: { tensor: int64s([keys.length]) },
    });
  }

  isNotFinite(tensor: Tensor): Tensor {
    return this.op('Or', [this.op('IsNaN', [tensor]), this.op('IsInf', [tensor])]);
  }

  /** Whether any of a row's flags is true. */
  any(flags: Tensor): Tensor {
    return this.op('Greater', [this.alongRows('ReduceSum', this.cast(flags, 'double')), 0]);
  }

  output(port: Port, tensor: Tensor): void {
    this.op('Identity', [tensor], {}, port.name);
    this.outputs.push(port);
  }

  encode(name: string, metadata: Record<string, string>): Uint8Array {
    const [inputs, outputs] = [this.inputs, this.outputs].map((ports) => ports.map(portMessage));
    return message({
      1: IR_VERSION,
      2: 'emberline',
      7: message({ 1: this.nodes, 2: name, 5: this.constants, 11: inputs, 12: outputs }),
      8: [message({ 1: '', 2: OPSET }), message({ 1: ML_DOMAIN, 2: ML_OPSET })],
      14: Object.entries(metadata).map(([key, value]) => message({ 1: key, 2: value })),
    });
  }

  private scalar(value: number): Tensor {
    const name = this.scalars.get(value) ?? this.constant(Float64Array.of(value), []);
    this.scalars.set(value, name);
    return name;
  }

  private freshName(kind: string): string {
    let name = `${kind}_${this.taken.size}`;
    while (this.taken.has(name)) name += '_';
    this.taken.add(name);
    return name;
  }
}
