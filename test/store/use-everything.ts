import { all, putText, textOf } from './helpers.ts';

/** Every operation once, leaving `kept` and `parts`. */
export async function useEverything(store) {
  const version = await putText(store, 'first', 'text');
  const copy = await store.copy(version, 'kept');
  const upload = await store.startUpload('parts');
  const parts = [
    await store.putPart(upload, 1, Buffer.from('a ')),
    await store.copyPart(upload, 2, copy, { start: 0, end: 4 }),
  ];
  const whole = await store.completeUpload(upload, parts, 6);
  await store.remove(['first', 'other']);
  expect(await all(store.list(''))).toEqual([copy, whole]);
  expect(await store.head('kept')).toMatchObject(copy);
  expect(await textOf(store, 'parts')).toBe('a text');
}
