/** The options of the policies, and the errors and events that they report. */
@NullMarked
package dev.ballast.core;

import org.jspecify.annotations.NullMarked;
