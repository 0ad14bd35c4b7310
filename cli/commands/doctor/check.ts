export interface Check {
  purpose: string;
  /** Whether every user needs it. */
  required?: boolean;
  /** Says what was found, or throws why it does not work. */
  run(): Promise<string>;
  remedy(): string;
}
