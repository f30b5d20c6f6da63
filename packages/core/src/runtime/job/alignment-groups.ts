/** The watermarks of the source subtasks that are aligned with each other. */
export class AlignmentGroups {
  readonly #groups = new Map<string, { members: Map<string, number>; lowest: number }>();

  /** Notes a member's watermark. Returns the group's lowest if that has changed. */
  report(name: string, member: string, watermark: number): number | undefined {
    let group = this.#groups.get(name);
    if (!group) this.#groups.set(name, (group = { members: new Map(), lowest: -Infinity }));
    const lowest = Math.min(...group.members.set(member, watermark).values());
    return lowest === group.lowest ? undefined : (group.lowest = lowest);
  }
}
