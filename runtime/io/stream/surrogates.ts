/** Keeps a surrogate pair whole when text is cut between its halves, each of which alone would be encoded as U+FFFD. */
export class PairJoiner {
  private held = "";

  /** What can be encoded now: the half that was held back, and `text` less a first half at its end. */
  join(text: string): string {
    const whole = this.held + text;
    const endsInHalf = (whole.charCodeAt(whole.length - 1) & 0xfc00) === 0xd800;
    this.held = endsInHalf ? whole.slice(-1) : "";
    return endsInHalf ? whole.slice(0, -1) : whole;
  }

  /** The half that was held back, if any, now that no second half will come. */
  takeRest(): string {
    const { held } = this;
    this.held = "";
    return held;
  }
}
