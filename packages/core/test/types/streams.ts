/** Compiled by types.test.ts, and never run. */
import { bufferCount, map, of, type Observable } from 'rxjs';
import {
  outputTag,
  StreamEnvironment,
  type DataStream,
  type KeyedStream,
  type Sink,
  type Source,
} from 'tidemark';

type Same<A, B> =
  (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;
/** Compiles only if the value's type is exactly `Expected`: not wider, not narrower and not `any`. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...wrong: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare function accepts<T>(value: T): void;

interface Animal {
  name: string;
  legs: number;
}
interface Dog extends Animal {
  tricks: number;
}

const env = new StreamEnvironment();
const numbers = env.fromIterable([1, 2]);
const words = env.fromIterable(new Set(['a']));
declare const dogs: DataStream<Dog>;
declare const animals: DataStream<Animal>;

// @ts-expect-error The check tells types apart.
is<DataStream<string>>()(numbers);
// @ts-expect-error Nor does `any` pass it.
is<DataStream<string>>()(numbers.map(() => JSON.parse('')));

is<DataStream<number>>()(numbers);
is<DataStream<Date>>()(
  env.fromIterable(async function* () {
    yield new Date();
  }),
);
is<DataStream<string>>()(env.fromObservable(of('a')));
declare const source: Source<Dog, number>;
is<DataStream<Dog>>()(env.addSource(source));

is<DataStream<string>>()(numbers.map(String));
is<DataStream<string>>()(words.flatMap((line) => line.split(' ')));
is<DataStream<number>>()(words.scan((total, word) => total + word.length, 0));
is<DataStream<string[]>>()(
  words.scan(
    (all, word) => [...all, word],
    (): string[] => [],
  ),
);
is<DataStream<string | number>>()(numbers.union(words));
is<DataStream<string>>()(numbers.union(words).filter((value) => typeof value === 'string'));
is<DataStream<number>>()(numbers.union(words).takeWhile((value) => typeof value === 'number'));
is<DataStream<string | number>>()(
  numbers.union(words).takeWhile((value) => typeof value === 'number', { inclusive: true }),
);
is<DataStream<string[]>>()(
  numbers.pipe(
    map((n) => n.toFixed()),
    bufferCount(2),
  ),
);
is<DataStream<Dog>>()(numbers.getSideOutput(outputTag<Dog>('dogs')));
is<KeyedStream<Dog, string>>()(dogs.keyBy((dog) => dog.name));
is<DataStream<Dog>>()(dogs.keyBy((dog) => dog.name).sum('tricks'));

is<Promise<number[]>>()(numbers.executeAndCollect());
is<Observable<number>>()(numbers.toObservable());
for await (const dog of dogs) is<Dog>()(dog);

// @ts-expect-error A string would be spread into its characters.
words.flatMap((word) => word);
// @ts-expect-error An object is no key.
dogs.keyBy((dog) => dog);
// @ts-expect-error A name cannot be added up.
dogs.keyBy((dog) => dog.legs).sum('name');
// @ts-expect-error The records are numbers.
numbers.addSink((word: string) => word);

declare const shelter: Sink<Animal>;
declare const kennel: Sink<Dog>;
dogs.addSink(shelter);
// @ts-expect-error Not every animal is a dog.
animals.addSink(kennel);

accepts<DataStream<Animal>>(dogs);
accepts<DataStream<unknown>>(dogs);
accepts<DataStream<string | number>>(words);
// @ts-expect-error Not every animal is a dog.
accepts<DataStream<Dog>>(animals);
